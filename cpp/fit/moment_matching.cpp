#include "fit/moment_matching.hpp"

#include "engine/implied_pairs.hpp"
#include "engine/root_search.hpp"
#include "fit/dense_methods.hpp"
#include "fit/edges.hpp"
#include "fit/moment_fitter.hpp"
#include "graph/shift.hpp"

namespace pgl::fit {
namespace {

using engine::CovarianceModel;

void keep_lower(std::optional<Proposal>& best, Proposal proposal) {
  if (!best || proposal.criterion() < best->criterion()) best = std::move(proposal);
}

// A node's neighbours form a clique in S², so the edges of a square lie in triangles.
bool is_made_of_triangles(const Graph& graph, Index n) {
  const Shift shift(graph, n);
  const auto is_in_one = [&](const Edge& edge) {
    const Index near = shift.degree(edge.a) < shift.degree(edge.b) ? edge.a : edge.b;
    const auto first = shift.others.begin();
    return std::any_of(first + shift.starts[near], first + shift.starts[near + 1],
                       [&](Index other) { return contains(graph, other, edge.a + edge.b - near); });
  };
  return static_cast<double>(std::count_if(graph.begin(), graph.end(), is_in_one)) >
         kTriangleShare * static_cast<double>(graph.size());
}

// A filter that is nearly linear in such a graph may as well be an even one in a sparser graph.
bool is_square(const Proposal& proposal) {
  const Estimate& estimate = proposal.estimate;
  const Eigen::ArrayXd squares =
      (largest_weight(estimate.graph) * proposal.model.eigenvalues).array().square();
  const Vector& taps = estimate.response.taps;
  const double linear = std::pow(taps(1), 2) * squares.sum();
  const double curved = std::pow(taps(2), 2) * (squares - squares.mean()).square().sum();
  return curved < kSlightCurve * linear && is_made_of_triangles(estimate.graph, squares.size());
}

// The signs that neighbours' correlations may have, the likelier first. Pairs two steps apart are
// positive under either.
std::vector<double> directions_of(const Proposal& base, const GraphRules& rules) {
  const Graph& pairs = *base.candidates;
  const double bar = std::sqrt(base.rule().strict_price() / base.data.n_samples());
  const auto is_opposed = [&](const Edge& pair) { return pair.weight < -bar; };
  const auto opposed = static_cast<double>(std::count_if(pairs.begin(), pairs.end(), is_opposed));
  if (rules.is_signed || opposed < kOpposedShare * static_cast<double>(base.data.size()))
    return {1};
  return {-1, 1};
}

// The model's own graph, with the quadratic that is nearest to the root of its variances.
CovarianceModel restated(const Model& model) {
  Matrix powers(model.eigenvalues.size(), 3);
  powers << Vector::Ones(powers.rows()), model.eigenvalues, model.eigenvalues.cwiseAbs2();
  const Vector inverses = model.filter.response.cwiseSqrt().cwiseInverse();
  return {model.graph,
          model.scales.array().log(),
          {least_squares(powers, inverses, Vector::Ones(powers.rows()))}};
}

// Tests edges and candidates strictly, for as long as that mends the model. Once the first round
// has not sufficed, the filter may have degree 3.
Proposal mended(Proposal proposal, const Proposal& incumbent, const Job& job) {
  Monitor& monitor = job.monitor;
  const Index n = proposal.data.size();
  const inference::EdgeRule rule = proposal.rule({proposal.rule().strict_price(), {}, {}});
  const Graph correlated = *proposal.candidates;
  std::optional<Proposal> best;
  for (double before = HUGE_VAL;;) {
    const Graph implied = outside(engine::implied_pairs(proposal.estimate.graph, correlated, n),
                                  job.settings.rules.forbidden);
    proposal.candidates = std::make_shared<Graph>(joined(correlated, implied, n));
    proposal = assessed(grown(thinned(std::move(proposal), rule, monitor), rule, monitor), monitor);
    keep_lower(best, proposal);
    if (beats(*best, incumbent)) job.offer(*best);
    const inference::Goodness& goodness = proposal.goodness();
    const bool is_mending = goodness.excess() < kMending * std::exchange(before, goodness.excess());
    if (is_mended(proposal) || !is_mending) return *std::move(best);
    proposal = thinned(std::move(proposal), rule, monitor);
    Estimate& estimate = proposal.estimate;
    if (!job.settings.family.degree) estimate.response.taps.conservativeResizeLike(Vector::Zero(4));
    estimate = proposal.fitter->refit(proposal.data, std::move(estimate), kWorkingGain);
  }
}

// In each direction, one search is on the square root in the data's own units. The other takes the
// correlations for the root, as they need no common unit, and show a weak linear term better. The
// incumbent's own graph goes first unless it looks like a square, as it is then nearly right.
Proposal best_match(const Proposal& incumbent, const CovarianceModel& own, const Job& job) {
  Monitor& monitor = job.monitor;
  const Dataset& data = incumbent.data;
  const GraphRules& rules = job.settings.rules;
  const screen::PassContext context{data.n_samples(), rules, job.settings.sharer.get(), monitor};
  Proposal base = incumbent;
  base.candidates = std::make_shared<Graph>(screen::screen_widely(data, context));
  std::vector<std::function<CovarianceModel()>> starts;
  for (const double direction : directions_of(base, rules)) {
    starts.emplace_back([&, direction] {
      return engine::search_root(engine::root_entries(data.values(), data.deviations(), context),
                                 data.values(), engine::Curves::both, rules, direction, monitor);
    });
    starts.emplace_back([&, direction] {
      const double error = std::max(1 / std::sqrt(data.n_samples()), kLeastRootError);
      return engine::search_root({*base.candidates, Vector::Ones(data.size()), error},
                                 data.values(), engine::Curves::even, rules, direction, monitor);
    });
  }
  const bool is_own_first = !own.graph.empty() && !is_made_of_triangles(own.graph, data.size());
  if (!own.graph.empty())
    starts.emplace(is_own_first ? starts.begin() : starts.end(), [&] { return own; });
  std::optional<Proposal> best;
  for (const auto& make_start : starts) {
    monitor.report_share("matching the covariance", 0.4);
    const CovarianceModel start = make_start();
    keep_lower(best, mended(matched_from(base, start, job), incumbent, job));
    if (!is_mended(*best) || !beats(*best, incumbent)) continue;
    // The test allows nothing for the fitted weights, so the true graph leaves less than it
    // expects. A root in the wrong units can end near that, and the next search then settles it.
    if (best->goodness().excess() < 0 || &make_start != &starts.front() || is_own_first) break;
  }
  return *std::move(best);
}

// What is left of the incumbent's graph under a polynomial covariance, if it does better there. The
// trial costs about as much as a first fit.
std::optional<CovarianceModel> as_polynomial(const Proposal& fitted, const Job& job) {
  const Dataset& data = fitted.data;
  // Any graph but a square would be nearly right already, and must not leave a hopeless misfit.
  const double hopeless = kHopelessMisfit * data.n_samples() * static_cast<double>(data.size());
  const bool is_squared = looks_squared(fitted);
  const double bar = !is_squared ? std::min(kMending, hopeless / fitted.goodness().excess())
                     : data.n_factors() == 0 ? kSquaredRatio
                                             : kMending;
  Proposal trial = matched_from(fitted, restated(fitted.model), job);
  // A second fit is made only if the first has come within twice the incumbent's misfit.
  for (double before = 2;;) {
    const double statistic = trial.fitter->describe(data, trial.estimate)
                                 .exact.value_or(inference::Discrepancy{HUGE_VAL})
                                 .statistic;
    const double ratio = (statistic - fitted.goodness().expected) / fitted.goodness().excess();
    if (ratio < bar) return covariance_model_of(thinned(trial, trial.rule(), job.monitor).estimate);
    if (!(ratio < kMending * std::exchange(before, ratio))) return std::nullopt;
    trial.estimate = trial.fitter->refit(data, std::move(trial.estimate), kWorkingGain);
  }
}

}  // namespace

bool looks_squared(const Proposal& fitted) {
  return is_made_of_triangles(fitted.model.graph, fitted.data.size());
}

// Among few nodes the dense search is as cheap, and it has more filters. Enough factors make the
// correlations of any smooth table sparse.
bool may_gain_by_moments(const Proposal& best, const Job& job) {
  const Settings& settings = job.settings;
  const Dataset& data = best.data;
  if (!settings.allows(Method::moments) || (data.size() <= kCheapNodes && allows_dense(data)))
    return false;
  return !settings.allows(best.method()) ||
         (best.method() == Method::sparse && !best.model.graph.empty() &&
          best.assessment.unexplained >= kLeastMisfit && has_sparse_correlations(best) &&
          (settings.n_factors || data.n_factors() <= kFewFactors));
}

std::optional<Proposal> by_moments(const Proposal& incumbent, const Job& job) {
  const bool is_forced = !job.settings.allows(incumbent.method());
  const std::optional<CovarianceModel> own =
      is_forced ? restated(incumbent.model) : as_polynomial(incumbent, job);
  if (!own) return std::nullopt;
  Proposal best = best_match(incumbent, *own, job);
  best.is_square = best.criterion() < incumbent.criterion() && is_square(best);
  // Under a wrong graph, pruning takes many rounds.
  if (!is_forced && !beats(best, incumbent)) return best;
  // The weighted misfit is blind to small variances, as between nearly collinear columns.
  if (!is_forced && inference::loss_of(best.data, best.model, job.monitor) >
                        inference::loss_of(incumbent.data, incumbent.model, job.monitor)) {
    return std::nullopt;
  }
  return with_final_tests(std::move(best), job);
}

}  // namespace pgl::fit
