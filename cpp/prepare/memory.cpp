#include "common/constants.hpp"
#include "prepare/steps.hpp"

namespace pgl::prepare {
namespace {

// Burg's partial autocorrelations of a series, from the rows that have a whole past. Each comes
// with the share of the rows that it rests on, which gaps and long tails lower.
struct Reflections {
  Reflections(const Eigen::Ref<const Vector>& column, Index order)
      : values(Vector::Zero(order)), shares(Vector::Zero(order)) {
    Vector forward = column.array().isNaN().select(column, standardised(column));
    Vector backward = forward;
    for (Index k = 0; k < order; ++k) {
      const Index count = column.size() - k - 1;
      const Eigen::ArrayXd ahead = forward.tail(count), behind = backward.head(count);
      const auto gaps = (ahead + behind).isNaN();
      const Index usable = count - gaps.count();
      if (usable < kFewestRows / 2) break;
      // A little white noise keeps a perfectly smooth series from being amplified without end.
      const double power = gaps.select(0, ahead.square() + behind.square() + 1e-6).sum();
      values(k) = 2 * gaps.select(0, ahead * behind).sum() / power;
      const double gaussian = std::pow(power / 2, 2) * (1 + 2 * values(k) * values(k));
      const double fourths = gaps.select(0, (ahead * behind).square()).sum();
      shares(k) = std::min(static_cast<double>(usable), 2 * gaussian / fourths) /
                  static_cast<double>(column.size());
      forward = ahead - values(k) * behind;
      backward = behind - values(k) * ahead;
    }
  }
  // These have the same noise as those of a complete series.
  [[nodiscard]] Vector evidence() const { return values.cwiseProduct(shares.cwiseSqrt()); }

  Vector values;
  Vector shares;
};

// Levinson's recursion. Column k holds the taps for a value that has k earlier ones to go by, at
// the scale that gives each such residual the same variance.
Matrix filters_of(const Vector& reflections) {
  const Index order = reflections.size();
  Matrix taps = Matrix::Zero(order + 1, order + 1);
  taps(0, 0) = 1;
  for (Index k = 1; k <= order; ++k) {
    const auto before = taps.col(k - 1).head(k + 1);
    taps.col(k).head(k + 1) = before - reflections(k - 1) * before.reverse();
    taps.leftCols(k) *= std::sqrt(1 - reflections(k - 1) * reflections(k - 1));
  }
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
  return 1 / (1 + 2 * (shared > 0.3 / static_cast<double>(rows)).select(shared, 0).sum());
}

// By Schwarz's criterion, on a few columns.
Index order_of(const Sheet& sheet) {
  const Matrix& values = sheet.values();
  const std::vector<Index> nodes = spread_over(sheet.size(), kProbedColumns / 2);
  const Index rows = std::min<Index>(values.rows(), 4096);
  Vector gains = Vector::Zero(std::clamp<Index>(rows / 6, 1, kLongestMemory));
  for (const Index node : nodes)
    gains += Reflections(values.col(node).head(rows), gains.size()).evidence().cwiseAbs2();
  gains = gains.array() * static_cast<double>(rows) / static_cast<double>(nodes.size()) -
          std::log(static_cast<double>(rows));
  for (Index k = 1; k < gains.size(); ++k) gains(k) += gains(k - 1);
  Index best = 0;
  gains.maxCoeff(&best);
  return best + 1;
}

}  // namespace

double remove_memory(Sheet& sheet) {
  const Index n = sheet.size();
  const Matrix& values = sheet.values();
  const auto rows = static_cast<double>(values.rows());
  const Index order = order_of(sheet);
  Matrix reflections(order, n), shares(order, n);
  Vector means(n);
  sheet.for_each_column([&](Index node) {
    const auto gaps = values.col(node).array().isNaN();
    const Reflections own(values.col(node), order);
    reflections.col(node) = own.values;
    shares.col(node) = own.shares;
    means(node) = gaps.select(0, values.col(node)).sum() / static_cast<double>((!gaps).count());
  });
  const Eigen::ArrayXXd evidence = reflections.array() * shares.array().sqrt();
  Vector sizes = evidence.abs().colwise().maxCoeff();
  const Eigen::ArrayXd statistics = rows * evidence.square().rowwise().mean();
  Index first = 0;
  sizes.maxCoeff(&first);
  sizes(first) = 0;
  const double second = sizes.maxCoeff();
  if (second * std::sqrt(rows) < noise_reach(n * order) && statistics.maxCoeff() < 4) return 1;
  const double share = ramp(second, kLeastMemory, 2 * kLeastMemory);
  if (share == 0) return 1;

  // The columns share as much as noise leaves open, as in James and Stein's estimator, since one
  // filter for all would keep the covariance as it is.
  for (Index k = 0; k < order; ++k) {
    auto own = reflections.row(k).array();
    const auto usable = shares.row(k).array() + kRounding;
    const double mean = (own * usable).sum() / usable.sum();
    const double spread = ((own - mean).square() * usable).mean();
    const double kept = std::max(1 - (1 - mean * mean) / (rows * spread + kRounding), 0.0);
    own = share * (mean + kept * (own - mean));
  }

  // A value needs at least the one before it.
  sheet.take_by_column(
      [reflections, means, order](Index node, Index /*first*/, Eigen::Ref<Vector> series) {
        const Matrix taps = filters_of(reflections.col(node));
        const Vector backwards = series.reverse().array() - means(node);
        for (Index row = 0, past = 0; row < series.size(); ++row) {
          const auto latest = backwards.segment(series.size() - 1 - row, past + 1);
          series(row) = past > 0 ? taps.col(past).head(past + 1).dot(latest) : NAN;
          past = std::isnan(latest(0)) ? 0 : std::min(past + 1, order);
        }
      },
      order);
  sheet.notes.push_back({"autoregression", {}, {}, {static_cast<double>(order)}});
  return worth_of_a_row(sheet.values());
}

}  // namespace pgl::prepare
