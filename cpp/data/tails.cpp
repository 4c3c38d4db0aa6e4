#include "data/tails.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "linalg/median.hpp"

namespace pgl::data {
namespace {

// Estimates run from Cauchy's tails to ones that no sample tells from Gaussian.
constexpr double kLeastDof = 1;
constexpr double kMostDof = 1000;
// At 2 the variance is infinite, and close to 2 it swings with the noise in the estimate.
constexpr double kLeastDofForVariance = 2.5;
// Two numbers are fitted to at most about this many rows; more would only be slower.
constexpr Index kMostRows = 4096;
// A row counts as no closer to the centre than this share of the median distance. Otherwise a few
// identical rows, such as holidays in returns, could take all the weight.
constexpr double kNearest = 0.02;
constexpr int kGoldenSteps = 25;
constexpr int kMostNewtonSteps = 50;

// Evenly spaced rows, among those that have weight.
Distances thinned(const Distances& all) {
  const Index stride = 1 + (all.weights.array() > 0).count() / kMostRows;
  std::vector<Index> kept;
  for (Index row = 0, rank = 0; row < all.weights.size(); ++row) {
    if (all.weights(row) > 0 && rank++ % stride == 0) kept.push_back(row);
  }
  return {all.squared(kept), all.counts(kept), all.weights(kept) / all.weights(kept).sum()};
}

// Per value, and among the rows that are not at the very centre.
double median_distance(const Distances& rows) {
  std::vector<double> values;
  for (Index row = 0; row < rows.squared.size(); ++row) {
    if (rows.squared(row) > 0) values.push_back(rows.squared(row) / rows.counts(row));
  }
  if (values.empty()) return 1;
  return linalg::median_of(Eigen::Map<Vector>(values.data(), static_cast<Index>(values.size())));
}

// The likelihood is concave in the factor's logarithm, so Newton's steps need only a bound.
double best_factor(const Distances& rows, double dof, double factor) {
  const Eigen::ArrayXd mass = rows.weights.array() * (dof + rows.counts.array());
  for (int step = 0; step < kMostNewtonSteps; ++step) {
    const Eigen::ArrayXd share = rows.squared.array() / (rows.squared.array() + dof * factor);
    const double slope = (mass * share).sum() - rows.weights.dot(rows.counts);
    const double move = std::clamp(slope / (mass * share * (1 - share)).sum(), -0.5, 0.5);
    if (!(std::abs(move) > 1e-8)) break;
    factor *= std::exp(move);
  }
  return factor;
}

double log_likelihood(const Distances& rows, const std::map<double, double>& weight_of_count,
                      double dof, double factor) {
  const Eigen::ArrayXd logs = (1 + rows.squared.array() / (dof * factor)).log();
  double sum = -(rows.weights.array() * (dof + rows.counts.array()) * logs).sum() / 2;
  for (const auto& [count, weight] : weight_of_count) {
    sum += weight * (std::lgamma((dof + count) / 2) - count / 2 * std::log(dof * factor));
  }
  return sum - std::lgamma(dof / 2);
}

// A golden-section search over log ν.
double best_dof(const Distances& rows, double factor) {
  std::map<double, double> weight_of_count;
  for (Index row = 0; row < rows.counts.size(); ++row) {
    weight_of_count[rows.counts(row)] += rows.weights(row);
  }
  const auto profile = [&](double log_dof) {
    factor = best_factor(rows, std::exp(log_dof), factor);
    return log_likelihood(rows, weight_of_count, std::exp(log_dof), factor);
  };
  const double golden = (3 - std::sqrt(5.0)) / 2;
  double near = std::log(kLeastDof);
  double far = std::log(kMostDof);
  double best = near + golden * (far - near);
  double highest = profile(best);
  for (int step = 0; step < kGoldenSteps; ++step) {
    const double trial = best + golden * (far - best);
    if (const double value = profile(trial); value > highest) {
      near = best;
      best = trial;
      highest = value;
    } else {
      far = near;
      near = trial;
    }
  }
  return std::exp(best);
}

}  // namespace

Tails fit_tails(Distances distances, std::optional<double> dof) {
  const double median = median_distance(thinned(distances));
  distances.squared = distances.squared.cwiseMax(kNearest * median * distances.counts);
  const Distances few = thinned(distances);
  Tails tails;
  tails.dof = dof ? *dof : best_dof(few, median);
  const double factor = best_factor(few, tails.dof, median);
  tails.trust =
      (tails.dof + distances.counts.array()) / (tails.dof + distances.squared.array() / factor);
  tails.trust /= tails.trust.dot(distances.weights);
  return tails;
}

double variance_factor(double dof) { return 1 / (1 - 2 / std::max(dof, kLeastDofForVariance)); }

double efficiency(double dof, double count) { return (dof + count) / (dof + count + 2); }

}  // namespace pgl::data
