#include "prepare/steps.hpp"

namespace pgl::prepare {
namespace {

// A higher order whitens further, but mostly amplifies the noise of the measurements.
Index highest_order() { return std::getenv("ORD") ? std::atoi(std::getenv("ORD")) : 2; }

// Burg's partial autocorrelations of a standardised series, from the rows that have a whole past.
Vector reflections_of(const Eigen::Ref<const Vector>& column, Index order) {
  Vector forward = column.array().isNaN().select(column, standardised(column));
  Vector backward = forward;
  Vector found(order);
  for (Index k = 0; k < order; ++k) {
    const Index count = column.size() - k - 1;
    const Eigen::ArrayXd ahead = forward.tail(count), behind = backward.head(count);
    const auto gaps = (ahead + behind).isNaN();
    // A little white noise keeps a perfectly smooth series from being amplified without end.
    const double power = gaps.select(0, ahead.square() + behind.square() + 1e-6).sum();
    found(k) = power > 0 ? 2 * gaps.select(0, ahead * behind).sum() / power : 0;
    forward = ahead - found(k) * behind;
    backward = behind - found(k) * ahead;
  }
  return found;
}

// Levinson's recursion, to the weights of the earlier values in the prediction.
Vector taps_of(const Vector& reflections) {
  Vector taps = reflections;
  for (Index k = 1; k < taps.size(); ++k) taps.head(k) -= reflections(k) * taps.head(k).reverse().eval();
  return taps;
}

// Bartlett's: what dependence the columns still share raises the variance of every correlation.
double worth_of_a_row(const Matrix& values) {
  const std::vector<Index> nodes = spread_over(values.cols(), kProbedColumns);
  const Index rows = std::min<Index>(values.rows(), 4096);
  Matrix found(nodes.size(), std::min<Index>(rows / 4, 100));
  for (Index k = 0; k < found.rows(); ++k) {
    const Vector series = standardised(values.col(nodes[k]).head(rows));
    for (Index lag = 0; lag < found.cols(); ++lag) found(k, lag) = autocorrelation(series, lag + 1);
  }
  // The mean product of two columns' autocorrelations, at the lags where it is more than noise.
  const auto count = static_cast<double>(found.rows());
  const Eigen::ArrayXd shared =
      (found.colwise().sum().cwiseAbs2() - found.colwise().squaredNorm()) / (count * (count - 1));
  return 1 / (1 + 2 * (shared > 1 / static_cast<double>(rows)).select(shared, 0).sum());
}

}  // namespace

double remove_memory(Sheet& sheet) {
  const Index n = sheet.size();
  const Matrix& values = sheet.values();
  const auto rows = static_cast<double>(values.rows());
  Index order = highest_order();
  Matrix reflections(order, n);
  Vector means(n);
  sheet.for_each_column([&](Index node) {
    const auto gaps = values.col(node).array().isNaN();
    reflections.col(node) = reflections_of(values.col(node), order);
    means(node) = gaps.select(0, values.col(node)).sum() / static_cast<double>((!gaps).count());
  });
  Vector sizes = reflections.cwiseAbs().colwise().maxCoeff();
  const Eigen::ArrayXd statistics = rows * reflections.array().square().rowwise().mean();
  Index first = 0;
  sizes.maxCoeff(&first);
  sizes(first) = 0;
  const double second = sizes.maxCoeff();
  if (second * std::sqrt(rows) < noise_reach(n * order) && statistics.maxCoeff() < 4) return 1;
  const double share = ramp(second, kLeastMemory, 2 * kLeastMemory);
  if (share == 0) return 1;

  // Schwarz's criterion sets the order. The columns then share as much as noise leaves open, as in
  // James and Stein's estimator, since one filter for all would keep the covariance as it is.
  while (order > 1 && statistics(order - 1) < std::log(rows)) --order;
  reflections = reflections.topRows(order).eval();
  for (auto own : reflections.rowwise()) {
    const double mean = own.mean();
    const double spread = (own.array() - mean).square().mean();
    const double kept = std::max(1 - (1 - mean * mean) / (rows * spread + 1e-300), 0.0);
    own = share * (mean + kept * (own.array() - mean));
  }
  Matrix taps(order, n);
  for (Index node = 0; node < n; ++node) taps.col(node) = taps_of(reflections.col(node));

  // A value needs the one before it. Where an earlier one is missing, the next stands in for it.
  sheet.take_by_column(
      [taps, means](Index node, Index /*first*/, Eigen::Ref<Vector> series) {
        for (Index row = series.size() - 1; row >= 0; --row) {
          double earlier = NAN;
          series(row) -= means(node);
          for (Index lag = 1; lag <= taps.rows(); ++lag) {
            if (lag <= row && !std::isnan(series(row - lag))) earlier = series(row - lag) - means(node);
            series(row) -= taps(lag - 1, node) * earlier;
          }
        }
      },
      order);
  sheet.notes.push_back({"autoregression", {}, {}, {static_cast<double>(order)}});
  return worth_of_a_row(sheet.values());
}

}  // namespace pgl::prepare
