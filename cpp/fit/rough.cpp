#include "fit/rough.hpp"

#include <stdexcept>

#include "linalg/dense.hpp"

namespace pgl::scoring {
namespace {

// With many nodes the test rejects a model for a trifle. Data is rough from this dispersion, under
// which shrinkage and slack would change next to nothing.
constexpr double kRoughDispersion = 1.05;
// Slack takes a loading for each row or node, so it must gain this much loss for each node.
constexpr double kLeastSlackGain = 1e-3;
// Without rows to hold out, the slack is the share of the misfit that is not noise, up to this.
constexpr double kMostUntriedSlack = 0.5;

}  // namespace

bool is_rough(const Goodness& goodness, const Settings& settings) {
  return goodness.suspect() && goodness.dispersion() > kRoughDispersion && !settings.edge_price &&
         !settings.strict;
}

bool wants_slack(const Goodness& goodness, const Settings& settings) {
  return is_rough(goodness, settings) && !settings.n_factors;
}

Slack best_of(const std::vector<Slack>& trials, Index n) {
  Slack best = trials.front();
  const double bar = best.loss - kLeastSlackGain * static_cast<double>(n);
  for (const Slack& trial : trials) {
    if (trial.loss < std::min(bar, best.loss)) best = trial;
  }
  return best;
}

Slack chosen_slack(const Solution& solution, double dispersion) {
  if (!solution.trials.empty()) return best_of(solution.trials, solution.scales.size());
  return {std::min(1 - 1 / dispersion, kMostUntriedSlack)};
}

void add_slack(const Slack& slack, ConstView rows, Solution& solution) {
  const double kept = slack.size * (1 - slack.share);
  solution.slack = slack.share;
  solution.scales *= std::sqrt(kept);
  solution.loadings *= std::sqrt(kept);
  solution.covariance *= kept;
  solution.precision /= kept;
  if (slack.share == 0) return;
  solution.loadings.conservativeResize(Eigen::NoChange, solution.n_factors + rows.rows());
  auto added = solution.loadings.rightCols(rows.rows());
  added = std::sqrt(slack.size * slack.share) * rows.transpose();
  if (solution.covariance.size() == 0) return;
  linalg::add_lower_gram(linalg::Op::plain, added, solution.covariance);
  linalg::mirror_lower(solution.covariance);
  solution.precision = solution.covariance;
  if (!linalg::cholesky(solution.precision))
    throw std::runtime_error("the covariance is not positive definite");
  linalg::invert_from_cholesky(solution.precision);
}

}  // namespace pgl::scoring
