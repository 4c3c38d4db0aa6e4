#include "common/constants.hpp"
#include "prepare/steps.hpp"

namespace pgl::prepare {
namespace {

// Burg's partial autocorrelations of a series, from the rows that have a whole past. Each comes
// with the share of the rows that it rests on, which gaps and long tails lower.
struct Reflections {
  Reflections(Column column, Index order) : values(Vector::Zero(order)), shares(values) {
    Vector forward = standardised(column, NAN), backward = forward;
    for (Index k = 0; k < order; ++k) {
      const Index count = column.size() - k - 1;
      double* const ahead = forward.data() + k + 1;
      double* const behind = backward.data();
      Lanes counts = Lanes::Zero(), squares = counts, products = counts, fourths = counts;
      for_each_row(count, [&, ahead, behind](Index row, Index lane) {
        const double a = ahead[row], b = behind[row];
        const bool is_gap = std::isnan(a * b);
        const double product = is_gap ? 0.0 : a * b;
        counts(lane) += is_gap ? 0.0 : 1.0;
        squares(lane) += is_gap ? 0.0 : a * a + b * b;
        products(lane) += product;
        fourths(lane) += product * product;
      });
      const double usable = counts.sum();
      if (2 * usable < kFewestRows) break;
      // A little white noise keeps a perfectly smooth series from being amplified without end.
      const double power = squares.sum() + 1e-6 * usable;
      const double value = values(k) = 2 * products.sum() / power;
      const double gaussian = std::pow(power / 2, 2) * (1 + 2 * value * value);
      shares(k) =
          std::min(usable, 2 * gaussian / fourths.sum()) / static_cast<double>(column.size());
      for_each_row(count, [=](Index row, Index /*lane*/) {
        const double a = ahead[row], b = behind[row];
        ahead[row] = a - value * b;
        behind[row] = b - value * a;
      });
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

// Those of the same series plus white noise with kNoiseFloor of its innovations' variance. Their
// filter flattens the peaks of the spectrum, but does not raise its troughs, which hold mostly the
// noise of the measurement. Levinson's recursion gives the autocorrelations, and then runs back.
Vector with_noise_floor(const Vector& reflections) {
  const Index order = reflections.size();
  Vector found(order), correlations(order), taps(order), new_taps(order);
  const double innovations = (1 - reflections.array().square()).prod();
  double left = 1, new_left = 1 + std::max(kNoiseFloor * innovations, 1 / kWorstCondition);
  for (Index k = 0; k < order; ++k) {
    const auto past = correlations.head(k).reverse();
    correlations(k) = taps.head(k).dot(past) + reflections(k) * left;
    found(k) = (correlations(k) - new_taps.head(k).dot(past)) / new_left;
    const auto extend = [k](Vector& own, double& variance, double reflection) {
      own.head(k) -= reflection * own.head(k).reverse().eval();
      own(k) = reflection;
      variance *= 1 - reflection * reflection;
    };
    extend(taps, left, reflections(k));
    extend(new_taps, new_left, found(k));
  }
  return found;
}

// What the filters leave of a centred series. A value needs at least the one before it.
Vector innovations(const Vector& series, const Matrix& taps) {
  const Index order = taps.cols() - 1, whole = std::max<Index>(series.size() - order, 0);
  Vector found = Vector::Zero(series.size());
  for (Index lag = 0; lag <= order && whole > 0; ++lag) {
    for_each_row(whole, [tap = taps(lag, order), from = &series(order - lag), to = &found(order)](
                            Index row, Index /*lane*/) { to[row] += tap * from[row]; });
  }
  for (Index row = 0, past = 0; row < series.size(); ++row) {
    if (past < order) {
      const auto latest = series.segment(row - past, past + 1).reverse();
      found(row) = past > 0 ? taps.col(past).head(past + 1).dot(latest) : NAN;
    }
    past = std::isnan(series(row)) ? 0 : past + 1;
  }
  return found;
}

// Bartlett's: what dependence the columns still share raises the variance of every correlation.
double worth_of_a_row(const Matrix& values) {
  const std::vector<Index> nodes = spread_over(values.cols(), kProbedColumns);
  const Index rows = std::min<Index>(values.rows(), 4096);
  Matrix found(nodes.size(), std::min<Index>(rows / 4, 100));
  for (Index k = 0; k < found.rows(); ++k)
    found.row(k) = autocorrelations(values.col(nodes[k]).head(rows), found.cols());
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
  Matrix reflections(n, order), shares(n, order);
  Vector means(n);
  sheet.for_each_column([&](Index node) {
    const Reflections own(values.col(node), order);
    reflections.row(node) = own.values;
    shares.row(node) = own.shares;
    means(node) = moments_of(values.col(node)).mean;
  });
  const Eigen::ArrayXXd evidence = reflections.array() * shares.array().sqrt();
  Vector sizes = evidence.abs().rowwise().maxCoeff();
  const Eigen::ArrayXd statistics = rows * evidence.square().colwise().mean();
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
    auto own = reflections.col(k).array();
    const auto usable = shares.col(k).array() + kRounding;
    const double mean = (own * usable).sum() / usable.sum();
    const double spread = ((own - mean).square() * usable).mean();
    const double kept = std::max(1 - (1 - mean * mean) / (rows * spread + kRounding), 0.0);
    own = share * (mean + kept * (own - mean));
  }
  for (auto own : reflections.rowwise()) own = with_noise_floor(own);

  sheet.take_by_column(
      [reflections, means](Index node, Index /*first*/, Eigen::Ref<Vector> series) {
        series = innovations(series.array() - means(node), filters_of(reflections.row(node)));
      },
      order);
  sheet.notes.push_back({"autoregression", {}, {}, static_cast<double>(order)});
  return worth_of_a_row(sheet.values());
}

}  // namespace pgl::prepare
