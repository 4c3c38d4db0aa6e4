#include "fit/moment_matching.hpp"

#include "engine/implied_pairs.hpp"
#include "engine/root_search.hpp"
#include "fit/dense_methods.hpp"
#include "fit/edges.hpp"
#include "fit/moment_fitter.hpp"

namespace pgl::fit {
namespace {

using engine::CovarianceModel;

void keep_lower(std::optional<Proposal>& best, Proposal proposal) {
  if (!best || proposal.criterion() < best->criterion()) best = std::move(proposal);
}

// A filter that is nearly linear in such a graph may as well be an even one in a sparser graph.
bool is_square(const Proposal& proposal) {
  const Estimate& estimate = proposal.estimate;
  const Eigen::ArrayXd squares =
      (largest_weight(estimate.graph) * proposal.model.eigenvalues).array().square();
  const Vector& taps = estimate.response.taps;
  const double linear = std::pow(taps(1), 2) * squares.sum();
  const double curved = std::pow(taps(2), 2) * (squares - squares.mean()).square().sum();
  return curved < kSlightCurve * linear && engine::is_made_of_triangles(estimate.graph, squares.size());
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
// has not sufficed, the scales are free and the filter may have degree 3.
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
    proposal = grown_once(thinned(std::move(proposal), rule, monitor), rule, monitor);
    proposal = assessed(thinned(std::move(proposal), rule, monitor), monitor);
    keep_lower(best, proposal);
    if (beats(*best, incumbent)) job.offer(*best);
    const inference::Goodness& goodness = proposal.goodness();
    const bool is_mending = goodness.excess() < kMending * std::exchange(before, goodness.excess());
    if (goodness.acceptable() || !is_mending) return *std::move(best);
    Estimate& estimate = proposal.estimate;
    estimate.scaled = job.settings.node_scales.value_or(true);
    if (!job.settings.family.degree) estimate.response.taps.conservativeResizeLike(Vector::Zero(4));
    estimate = proposal.fitter->refit(proposal.data, std::move(estimate), kWorkingGain);
  }
}

// A quick fit from the start, if it leaves less than so many times the incumbent's misfit. A second
// fit is made only if the first has come within twice that.
std::optional<Proposal> promising(const Proposal& base, const CovarianceModel& start, double bar,
                                  const Job& job) {
  Proposal trial = matched_from(base, start, job);
  if (!job.settings.allows(base.method())) return trial;
  for (double before = 2;;) {
    const double statistic = trial.fitter->describe(base.data, trial.estimate)
                                 .exact.value_or(inference::Discrepancy{HUGE_VAL})
                                 .statistic;
    const double ratio = (statistic - base.goodness().expected) / base.goodness().excess();
    if (ratio < bar) return trial;
    if (!(ratio < kMending * std::exchange(before, ratio))) return std::nullopt;
    trial.estimate = trial.fitter->refit(base.data, std::move(trial.estimate), kWorkingGain);
  }
}

// The incumbent's own graph under a polynomial covariance. Any graph but a square would be nearly
// right already, and must not leave a hopeless misfit.
std::optional<Proposal> as_polynomial(const Proposal& fitted, const Job& job) {
  const Dataset& data = fitted.data;
  const double hopeless = kHopelessMisfit * data.n_samples() * static_cast<double>(data.size());
  const double bar = !looks_squared(fitted) ? std::min(kMending, hopeless / fitted.goodness().excess())
                     : data.n_factors() == 0 ? kSquaredRatio
                                             : kMending;
  return promising(fitted, restated(fitted.model), bar, job);
}

// In each direction, one search is on the square root in the data's own units. The other takes the
// correlations for the root, as they need no common unit, and show a weak linear term better. The
// incumbent's own graph goes first unless it looks like a square, as it is then nearly right.
std::optional<Proposal> best_match(const Proposal& incumbent, const std::optional<Proposal>& own, const Job& job) {
  Monitor& monitor = job.monitor;
  const Dataset& data = incumbent.data;
  const GraphRules& rules = job.settings.rules;
  const screen::PassContext context{data.n_samples(), rules, job.settings.sharer.get(), monitor};
  Proposal base = incumbent;
  base.candidates = std::make_shared<Graph>(screen::screen_widely(data, context));
  const auto searched = [&](const engine::Entries& root, engine::Curves curves, double direction) {
    const CovarianceModel start =
        engine::search_root(root, data.values(), curves, rules, direction, monitor);
    return promising(base, start, envd("BAR", 1), job);
  };
  std::vector<std::function<std::optional<Proposal>()>> starts;
  for (const double direction : directions_of(base, rules)) {
    starts.emplace_back([&, direction] {
      return searched(engine::root_entries(data.values(), data.deviations(), context), engine::Curves::both, direction);
    });
    starts.emplace_back([&, direction] {
      const double error = std::max(1 / std::sqrt(data.n_samples()), kLeastRootError);
      return searched({*base.candidates, Vector::Ones(data.size()), error}, engine::Curves::even, direction);
    });
  }
  std::optional<Proposal> best;
  const bool is_own_first = own && !engine::is_made_of_triangles(thinned(*own, own->rule(), monitor).estimate.graph, data.size());
  starts.emplace(is_own_first ? starts.begin() : starts.end(), [&]() -> std::optional<Proposal> {
    if (best && beats(*best, incumbent)) return std::nullopt;
    const std::optional<Proposal> trial = own ? own : as_polynomial(incumbent, job);
    if (!trial) return trial;
    return matched_from(base, covariance_model_of(thinned(*trial, trial->rule(), monitor).estimate), job);
  });
  for (const auto& make_start : starts) {
    monitor.report_share("matching the covariance", 0.4);
    if (std::optional<Proposal> start = make_start())
      keep_lower(best, mended(*std::move(start), incumbent, job));
    if (best && is_mended(*best) && beats(*best, incumbent)) break;
  }
  return best;
}

}  // namespace

bool looks_squared(const Proposal& fitted) {
  return engine::is_made_of_triangles(fitted.model.graph, fitted.data.size());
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
  // Rows that had to be prepared seldom suit the model, so there the searches wait for a trial.
  std::optional<Proposal> own;
  if (!looks_squared(incumbent) || !incumbent.data.source().is_plain || (is_hopeless(incumbent) && envd("HOP", 1))) {
    own = as_polynomial(incumbent, job);
    if (!own) return own;
  }
  const std::optional<Proposal> found = best_match(incumbent, own, job);
  if (!found) return found;
  Proposal best = *found;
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
