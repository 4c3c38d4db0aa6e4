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
  for (Index k = 1; k < count; ++k) {
    const double share = static_cast<double>(k) / static_cast<double>(count);
    densities(k) = linalg::normal_density(linalg::normal_quantile(share));
  }
  return densities;
}

struct Scores {
  Curve curve;
  double bend = 0;  // the share of the values' variance that the scores do not explain
  double mean = 0;
  double deviation = 0;
  bool has_tails = false;  // two long ones, about a symmetric middle
};

// Nearly equal values share a slice of the normal distribution, and get its mean. `densities` is of
// any count, and is interpolated.
Scores scores_of(const std::vector<double>& sorted, const Vector& densities) {
  const Eigen::Map<const Vector> values(sorted.data(), static_cast<Index>(sorted.size()));
  const auto count = static_cast<double>(sorted.size());
  const auto density = [&](Index rank) {
    const double place = static_cast<double>(rank * (densities.size() - 1)) / count;
    const Index below = std::min(static_cast<Index>(place), densities.size() - 2);
    const double share = place - static_cast<double>(below);
    return (1 - share) * densities(below) + share * densities(below + 1);
  };
  const Index twentieth = values.size() / 20;
  const double rounding = 2e-5 * (values(values.size() - 1 - twentieth) - values(twentieth));
  Vector scores(values.size());
  Scores found;
  auto& [knots, heights] = found.curve;
  for (Index first = 0, last = 0; first < values.size(); first = last) {
    while (last < values.size() && values(last) <= values(first) + rounding) ++last;
    const double score =
        (density(first) - density(last)) * count / static_cast<double>(last - first);
    scores.segment(first, last - first).setConstant(score);
    // The latest knot gives way, unless that would leave a long stretch without one.
    if (heights.size() > 1 && score - heights[heights.size() - 2] < kKnotSpacing) {
      knots.pop_back();
      heights.pop_back();
    }
    knots.push_back(values(first));
    heights.push_back(score);
  }
  const double low = values(values.size() / 2) - values(twentieth);
  const double high = values(values.size() - 1 - twentieth) - values(values.size() / 2);
  found.has_tails = std::abs(high - low) < (high + low) / 8 &&
                    standardised(values).array().square().square().mean() > 3;
  found.mean = values.mean();
  found.deviation = (values.array() - found.mean).matrix().stableNorm() / std::sqrt(count);
  found.bend = 1 - std::pow(standardised(values).dot(standardised(scores)) / count, 2);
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
double unevenness(const Vector& series) {
  const Index count = series.size() - 1;
  const Vector changes = (series.tail(count) - series.head(count)).cwiseAbs();
  const double typical = quantile_of(changes, 0.5);
  return typical > 0 ? quantile_of(changes, 0.9) / typical : NAN;
}

// With up to three values a column is about linear in its scores anyway.
bool has_few_values(const Eigen::Ref<const Vector>& column) {
  std::vector<double> seen;
  for (const double value : column) {
    if (!std::isnan(value) && std::find(seen.begin(), seen.end(), value) == seen.end())
      seen.push_back(value);
    if (seen.size() > 3) return false;
  }
  return true;
}

}  // namespace

double Curve::at(double value) const {
  if (knots.empty() || std::isnan(value)) return value;
  const auto above = std::upper_bound(knots.begin(), knots.end(), value) - knots.begin();
  if (above == 0) return heights.front();
  if (above == static_cast<Index>(knots.size())) return heights.back();
  const double share = (value - knots[above - 1]) / (knots[above] - knots[above - 1]);
  return heights[above - 1] + share * (heights[above] - heights[above - 1]);
}

std::vector<Curve> score_columns(Sheet& sheet) {
  const Index n = sheet.size();
  const Vector densities = densities_for(std::min<Index>(sheet.values().rows(), 1 << 14));
  std::vector<Scores> all(n);
  Vector tail_bends = Vector::Constant(n, NAN);
  sheet.for_each_column([&](Index node) {
    const auto column = sheet.values().col(node);
    if (!has_few_values(column)) all[node] = scores_of(sorted_values(column), densities);
    if (all[node].has_tails && all[node].bend > kLeastBend) tail_bends(node) = all[node].bend;
  });
  // Volatile rows lengthen all tails together, so those columns get scores together or not at all.
  const double tail_share = ramp(quantile_of(tail_bends, 0.5), kLeastTailBend, 3 * kLeastTailBend);
  const auto curves = std::make_shared<std::vector<Curve>>(n);
  Eigen::ArrayXd z_scores = Eigen::ArrayXd::Zero(n);
  sheet.for_each_column([&](Index node) {
    const auto column = sheet.values().col(node);
    auto& [curve, bend, mean, deviation, has_tails] = all[node];
    if (bend < kLeastBend) return;
    const Vector scores = column.unaryExpr([&own = curve](double value) { return own.at(value); });
    const double memory = autocorrelation(standardised(scores), 1);
    const double worth = (1 - memory * memory) / (1 + memory * memory);
    z_scores(node) =
        z_score_of(bend, worth * static_cast<double>((!column.array().isNaN()).count()));
    double share = ramp(z_scores(node), 2, 4) *
                   (has_tails ? tail_share : ramp(bend, kLeastBend, 3 * kLeastBend));
    if (memory > kPersistent) {
      const double gain = unevenness(column) / unevenness(scores);
      share *= std::isnan(gain) ? 1 : ramp(gain, 1, 1.1);
    }
    if (share == 0) return;
    // The scores keep the column's unit, which a filter without node scales needs.
    for (std::size_t k = 0; k < curve.knots.size(); ++k)
      curve.heights[k] =
          share * (mean + deviation * curve.heights[k]) + (1 - share) * curve.knots[k];
    (*curves)[node] = std::move(curve);
  });
  // Among many Gaussian columns, a few are always bent by chance.
  if (z_scores.maxCoeff() < noise_reach(n) + 0.5 && z_scores.mean() < 2) return {};
  const std::vector<Index> nodes = marked(
      Eigen::ArrayXi::NullaryExpr(n, [&](Index k) { return (*curves)[k].knots.empty() ? 0 : 1; }));
  if (nodes.empty()) return {};
  sheet.notes.push_back({"normal-scores", nodes});
  sheet.take_by_column([curves](Index node, Index /*first*/, Eigen::Ref<Vector> values) {
    for (double& value : values) value = (*curves)[node].at(value);
  });
  return *curves;
}

void take_logarithms(Sheet& sheet) {
  Eigen::ArrayXi chosen = Eigen::ArrayXi::Zero(sheet.size());
  sheet.for_each_column([&](Index node) {
    const Vector column = sheet.values().col(node);
    if ((column.array() <= 0).any()) return;
    const Vector logs = column.array().log();
    const bool is_series = autocorrelation(standardised(logs), 1) > kPersistent;
    chosen(node) = is_series && unevenness(column) > 1.05 * unevenness(logs) ? 1 : 0;
  });
  if (chosen.sum() == 0) return;
  sheet.notes.push_back({"logarithms", marked(chosen)});
  sheet.take_by_column([chosen](Index node, Index /*first*/, Eigen::Ref<Vector> values) {
    if (chosen(node) != 0) values = (values.array() > 0).select(values.array().log(), NAN);
  });
}

}  // namespace pgl::prepare
