#include <array>

#include "linalg/normal.hpp"
#include "prepare/steps.hpp"

namespace pgl::prepare {
namespace {

// Knots whose scores are nearer than this are thinned out.
constexpr double kKnotSpacing = 0.08;
// From this autocorrelation a column's levels say little, and its changes are judged instead.
constexpr double kPersistent = 0.5;

// The density of the normal distribution at each of its quantiles k / count.
Vector densities_for(Index count) {
  Vector densities = Vector::Zero(count + 1);
  for (Index k = 1; k <= count / 2; ++k) {
    const double share = static_cast<double>(k) / static_cast<double>(count);
    densities(k) = densities(count - k) = linalg::normal_density(linalg::normal_quantile(share));
  }
  return densities;
}

struct Scores {
  Curve curve;
  double bend = 0;  // the share of the values' variance that the scores do not explain
  Moments moments = {};
  bool has_tails = false;  // two long ones, about a symmetric middle
};

// Nearly equal values share a slice of the normal distribution, and get its mean. `densities` is of
// any count, and is interpolated.
Scores scores_of(const Vector& values, const Vector& densities) {
  const auto count = static_cast<double>(values.size());
  const double stride = static_cast<double>(densities.size() - 1) / count;
  const auto density = [&](Index rank) {
    const double place = static_cast<double>(rank) * stride;
    const Index below = std::min(static_cast<Index>(place), densities.size() - 2);
    const double share = place - static_cast<double>(below);
    return (1 - share) * densities(below) + share * densities(below + 1);
  };
  const Index twentieth = values.size() / 20;
  const double rounding = 2e-5 * (values(values.size() - 1 - twentieth) - values(twentieth));
  const Vector standard = standardised(values);
  Scores found{{}, 0, moments_of(values)};
  auto& [knots, heights] = found.curve;
  // The scores have the mean 0.
  double products = 0, squares = 0, before = 0;
  for (Index first = 0, last = 0; first < values.size(); first = last) {
    double sum = standard(last++);
    while (last < values.size() && values(last) <= values(first) + rounding)
      sum += standard(last++);
    const double after = density(last);
    const double total = (std::exchange(before, after) - after) * count;
    const double score = total / static_cast<double>(last - first);
    products += score * sum;
    squares += score * total;
    // The latest knot gives way, unless that would leave a long stretch without one.
    if (heights.size() < 2 || score - heights[heights.size() - 2] >= kKnotSpacing) {
      knots.emplace_back();
      heights.emplace_back();
    }
    knots.back() = values(first);
    heights.back() = score;
  }
  const double low = values(values.size() / 2) - values(twentieth);
  const double high = values(values.size() - 1 - twentieth) - values(values.size() / 2);
  found.has_tails =
      std::abs(high - low) < (high + low) / 8 && standard.array().square().square().mean() > 3;
  found.bend = 1 - products * products / (squares * count);
  return found;
}

// Royston's approximation for the Shapiro-Francia test.
double z_score_of(double bend, double n_rows) {
  const double logs = std::log(std::max(n_rows, 5.0));
  const double mean = -1.2725 + 1.0521 * (std::log(logs) - logs);
  const double deviation = 1.0308 - 0.26758 * (std::log(logs) + 2 / logs);
  return (std::log(std::max(bend, 1e-12)) - mean) / deviation;
}

// How much longer the large changes are than the typical one. It is least in the units in which the
// changes do not depend on the level, and NaN if most changes are 0.
double unevenness(Column series) {
  const Index count = series.size() - 1;
  const Vector changes = (series.tail(count) - series.head(count)).cwiseAbs();
  const double typical = quantile_of(changes, 0.5);
  return typical > 0 ? quantile_of(changes, 0.9) / typical : NAN;
}

}  // namespace

void Curve::apply(Eigen::Ref<Vector> values) const {
  // In a strip of a wide table, each curve serves few values and has long left the cache.
  for (std::size_t k = 0; values.size() > 1 && k < knots.size(); k += 8) {
    linalg::prefetch_line(&knots[k]);
    linalg::prefetch_line(&heights[k]);
  }
  // Binary searches without branches, in step with each other so that none waits for its loads.
  constexpr Index kTogether = 32;
  for (Index first = 0; first < values.size() && !knots.empty(); first += kTogether) {
    double* const x = &values(first);
    const Index count = std::min(kTogether, values.size() - first);
    std::array<std::size_t, kTogether> places{};
    for (std::size_t left = knots.size() - 1; left > 1; left -= left / 2) {
      for (Index k = 0; k < count; ++k)
        places[k] += left / 2 * static_cast<std::size_t>(knots[places[k] + left / 2] <= x[k]);
    }
    for (Index k = 0; k < count; ++k) {
      const std::size_t at = places[k];
      const double share = (x[k] - knots[at]) / (knots[at + 1] - knots[at]);
      x[k] = heights[at] + std::clamp(share, 0.0, 1.0) * (heights[at + 1] - heights[at]);
    }
  }
}

std::shared_ptr<const std::vector<Curve>> score_columns(Sheet& sheet) {
  const Index n = sheet.size();
  const Vector densities = densities_for(std::min<Index>(sheet.values().rows(), 1 << 14));
  std::vector<Scores> all(n);
  Vector tail_bends = Vector::Constant(n, NAN);
  sheet.for_each_column([&](Index node) {
    const auto column = sheet.values().col(node);
    // With up to three values a column is about linear in its scores anyway.
    if (!has_few_values(column, 3)) all[node] = scores_of(sorted_values(column), densities);
    if (all[node].has_tails && all[node].bend > kLeastBend) tail_bends(node) = all[node].bend;
  });
  // Volatile rows lengthen all tails together, so those columns get scores together or not at all.
  const double tail_share = ramp(quantile_of(tail_bends, 0.5), kLeastTailBend, 3 * kLeastTailBend);
  const auto curves = std::make_shared<std::vector<Curve>>(n);
  Eigen::ArrayXd z_scores = Eigen::ArrayXd::Zero(n);
  sheet.for_each_column([&](Index node) {
    const auto column = sheet.values().col(node);
    auto [curve, bend, moments, has_tails] = std::move(all[node]);
    if (bend < kLeastBend) return;
    Vector scores = column;
    curve.apply(scores);
    const double memory = autocorrelations(scores, 1)(0);
    const double worth = (1 - memory * memory) / (1 + memory * memory);
    z_scores(node) = z_score_of(bend, worth * moments.count);
    double share = ramp(z_scores(node), 2, 4) *
                   (has_tails ? tail_share : ramp(bend, kLeastBend, 3 * kLeastBend));
    if (memory > kPersistent && share > 0) {
      const double gain = unevenness(column) / unevenness(scores);
      share *= std::isnan(gain) ? 1 : ramp(gain, 1, 1.1);
    }
    if (share == 0) return;
    // The scores keep the column's unit, which a filter without node scales needs.
    for (std::size_t k = 0; k < curve.knots.size(); ++k)
      curve.heights[k] = share * (moments.mean + moments.deviation * curve.heights[k]) +
                         (1 - share) * curve.knots[k];
    (*curves)[node] = std::move(curve);
  });
  // Among many Gaussian columns, a few are always bent by chance.
  if (z_scores.maxCoeff() < noise_reach(n) + 0.5 && z_scores.mean() < 2) return {};
  const std::vector<Index> nodes = marked(
      Eigen::ArrayXi::NullaryExpr(n, [&](Index k) { return (*curves)[k].knots.empty() ? 0 : 1; }));
  if (nodes.empty()) return {};
  sheet.notes.push_back({"normal-scores", nodes});
  sheet.take_by_column([curves](Index node, Index /*first*/, const Eigen::Ref<Vector>& values) {
    (*curves)[node].apply(values);
  });
  return curves;
}

void take_logarithms(Sheet& sheet) {
  Eigen::ArrayXi chosen = Eigen::ArrayXi::Zero(sheet.size());
  sheet.for_each_column([&](Index node) {
    const auto column = sheet.values().col(node);
    if (range_of(column).least <= 0) return;
    const Vector logs = column.array().log();
    const bool is_series = autocorrelations(logs, 1)(0) > kPersistent;
    chosen(node) = is_series && unevenness(column) > 1.05 * unevenness(logs) ? 1 : 0;
  });
  if (chosen.sum() == 0) return;
  sheet.notes.push_back({"logarithms", marked(chosen)});
  sheet.take_by_column([chosen](Index node, Index /*first*/, Eigen::Ref<Vector> values) {
    if (chosen(node) != 0) values = (values.array() > 0).select(values.array().log(), NAN);
  });
}

}  // namespace pgl::prepare
