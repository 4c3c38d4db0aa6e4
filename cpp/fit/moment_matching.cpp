#include "fit/moment_matching.hpp"

#include "engine/implied_pairs.hpp"
#include "engine/root_search.hpp"
#include "fit/dense_methods.hpp"
#include "fit/edges.hpp"
#include "fit/moment_fitter.hpp"

namespace pgl::fit {
namespace {

using engine::CovarianceModel;

// A filter that is nearly linear in such a graph may as well be an even one in a sparser graph.
bool is_square(const Proposal& proposal) {
  const Estimate& estimate = proposal.estimate;
  const Eigen::ArrayXd squares =
      (largest_weight(estimate.graph) * proposal.model.eigenvalues).array().square();
  const Vector& taps = estimate.response.taps;
  const double linear = std::pow(taps(1), 2) * squares.sum();
  const double curved = std::pow(taps(2), 2) * (squares - squares.mean()).square().sum();
  return curved < kSlightCurve * linear &&
         engine::is_made_of_triangles(estimate.graph, squares.size());
}

// The signs that neighbours' correlations may have, the likelier first. Pairs two steps apart are
// positive under either.
std::vector<double> directions_of(const Proposal& base, const GraphRules& rules) {
  const Graph& pairs = *base.candidates;
  const double bar = std::sqrt(base.rule().strict_penalty() / base.data.n_samples());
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
  const inference::EdgeRule rule = proposal.rule({proposal.rule().strict_penalty(), {}, {}});
  const Graph correlated = *proposal.candidates;
  std::optional<Proposal> best;
  int rounds = 0;
  for (inference::Score before = incumbent.assessment.score;; before = proposal.assessment.score) {
    const Graph implied = outside(engine::implied_pairs(proposal.estimate.graph, correlated, n),
                                  job.settings.rules.forbidden);
    proposal.candidates = std::make_shared<Graph>(joined(correlated, implied));
    proposal = grown_once(thinned(std::move(proposal), rule, monitor), rule, monitor);
    proposal = assessed(thinned(std::move(proposal), rule, monitor), monitor);
    if (!best || proposal.criterion() < best->criterion()) best = proposal;
    if (beats(*best, incumbent)) job.offer(*best);
    // Slow progress is enough while a win is still needed, and in reach.
    const bool may_yet_win = job.settings.allows(incumbent.method()) && !beats(*best, incumbent) &&
                             !is_out_of_reach(before, proposal, job);
    const bool is_mending =
        may_yet_win || proposal.goodness().excess() < kMending * before.goodness.excess();
    if (proposal.goodness().acceptable() || !is_mending || ++rounds == 2 * kMostRounds)
      return *std::move(best);
    Estimate& estimate = proposal.estimate;
    estimate.scaled = job.settings.node_scales.value_or(true);
    if (!job.settings.family.degree) estimate.response.taps.conservativeResizeLike(Vector::Zero(4));
    estimate = proposal.fitter->refit(proposal.data, std::move(estimate), kWorkingGain);
  }
}

// A quick fit from a start, and its misfit over the incumbent's.
struct Trial {
  Proposal proposal;
  double ratio;
  double saving;  // the penalties of the edges that it has fewer, over the incumbent's misfit
  bool has_common_unit = true;

  [[nodiscard]] bool wins() const { return kClearWin * ratio < 1; }
};

// Equal scales make a good start converge far sooner, and a faulty one later. They are tried first
// if the columns' units explain much of what the start's scales vary by.
Trial trial_of(const Proposal& base, const CovarianceModel& start, const Job& job) {
  const auto fitted = [&](bool scaled) {
    Proposal proposal = matched_from(base, start, scaled, job);
    const double statistic = proposal.fitter->describe(base.data, proposal.estimate)
                                 .exact.value_or(inference::Discrepancy{HUGE_VAL})
                                 .statistic;
    const inference::Goodness& before = base.goodness();
    const double misfit = std::max(before.excess(), before.spread);
    const double fewer = std::max(
        base.model.complexity().edges - static_cast<double>(proposal.estimate.graph.size()), 0.0);
    return Trial{std::move(proposal), (statistic - before.expected) / misfit,
                 fewer * base.rule().strict_penalty() / misfit};
  };
  const auto variance_of = [](const Eigen::ArrayXd& x) { return (x - x.mean()).square().mean(); };
  const Eigen::ArrayXd log_units = base.data.deviations().array().log();
  const std::optional<bool> scaled = job.settings.node_scales;
  const bool has_common_unit =
      2 * variance_of(start.log_scales.array() + log_units) < variance_of(start.log_scales);
  Trial trial = fitted(scaled.value_or(!has_common_unit));
  if (!scaled && has_common_unit && !trial.wins()) trial = fitted(true);
  trial.has_common_unit = has_common_unit || scaled == false;
  return trial;
}

// The incumbent's own graph, if it does well enough under a polynomial covariance. Any graph but a
// square would be nearly right already, and must not leave a hopeless misfit.
std::optional<Trial> as_polynomial(const Proposal& fitted, const Job& job) {
  const Dataset& data = fitted.data;
  const double hopeless = kHopelessMisfit * data.n_samples() * static_cast<double>(data.size());
  const bool is_plain = data.source().is_plain && data.n_factors() == 0;
  const double bar = !looks_squared(fitted)
                         ? std::min(kMending, hopeless / fitted.goodness().excess())
                     : is_plain ? kStartRatio
                                : kMending;
  Trial trial = trial_of(fitted, restated(fitted.model), job);
  if (job.settings.allows(fitted.method()) && !(trial.ratio < bar)) return std::nullopt;
  trial.proposal = thinned(trial.proposal, trial.proposal.rule(), job.monitor);
  return trial;
}

// In each direction, the plain search is on the square root in the data's own units. The even one
// takes the correlations for the root, as they need no common unit, and show a weak linear term
// better. A brief search ends at the first start that does not win.
std::optional<Trial> searched(const Proposal& base, const screen::PassContext& context,
                              bool is_brief, const Job& job) {
  const Dataset& data = base.data;
  const engine::Entries root = engine::root_entries(data.values(), data.deviations(), context);
  const double error = std::max(1 / std::sqrt(data.n_samples()), kLeastRootError);
  const engine::Entries correlations{*base.candidates, Vector::Ones(data.size()), error};
  std::optional<Trial> best;
  for (const double direction : directions_of(base, context.rules)) {
    for (const engine::Curve curve : {engine::Curve::plain, engine::Curve::even}) {
      job.monitor.report_share("matching the covariance", 0.4);
      const CovarianceModel start =
          engine::search_root(curve == engine::Curve::plain ? root : correlations, data.values(),
                              curve, context.rules, direction, job.monitor);
      Trial trial = trial_of(base, start, job);
      // A root in the wrong units can lead to a graph that is only nearly right.
      if (trial.wins() && (trial.has_common_unit || curve == engine::Curve::even)) return trial;
      const bool is_last = is_brief && !trial.wins();
      if (trial.ratio < (best ? best->ratio : kStartRatio + trial.saving)) best = std::move(trial);
      if (is_last) return best;
    }
  }
  return best;
}

// Under a polynomial, large hubs correlate most pairs and leave the sparse fit far off, as a smooth
// table does. But real tables seldom have plain rows.
bool may_have_hubs(const Proposal& fitted) {
  return fitted.data.source().is_plain && is_hopeless(fitted) && !is_beyond_mending(fitted);
}

// The incumbent's own graph is nearly right, unless it is a square. So a search comes first where
// it has done better, or where the graph is made of triangles. Plain rows that suggest a square are
// searched at once. Others seldom suit the model, so they are searched only for a square that has
// passed its trial.
std::optional<Proposal> best_match(const Proposal& incumbent, const Job& job) {
  const Dataset& data = incumbent.data;
  const bool is_plain = data.source().is_plain;
  std::optional<Trial> own;
  const bool is_own_first = !looks_squared(incumbent) || !is_plain || is_beyond_mending(incumbent);
  if (is_own_first) own = as_polynomial(incumbent, job);
  const bool has_failed = is_own_first && !own;
  if (has_failed && !may_have_hubs(incumbent)) return std::nullopt;
  const screen::PassContext context{data.n_samples(), job.settings.rules, job.settings.sharer.get(),
                                    job.monitor};
  Proposal base = incumbent;
  base.candidates = std::make_shared<Graph>(screen::screen_widely(data, context));
  const bool is_simple =
      own && !engine::is_made_of_triangles(own->proposal.estimate.graph, data.size());
  std::optional<Trial> found;
  if (!(is_simple && own->wins()) && (is_plain || looks_squared(incumbent)))
    found = searched(base, context, has_failed, job);
  const auto is_ahead = [&] { return own && (!found || own->ratio < found->ratio); };
  std::optional<Proposal> best;
  if (found && !(is_simple && is_ahead())) best = mended(found->proposal, incumbent, job);
  if (best && beats(*best, incumbent)) return best;
  if (!is_own_first) own = as_polynomial(incumbent, job);
  if (!is_ahead()) return best;
  const Estimate& estimate = own->proposal.estimate;
  const Proposal other = mended(
      matched_from(base, covariance_model_of(estimate), estimate.scaled, job), incumbent, job);
  return best && best->criterion() < other.criterion() ? best : other;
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
          best.assessment.unexplained.share >= kLeastUnexplained &&
          (has_sparse_correlations(best) || may_have_hubs(best)) &&
          (!is_beyond_mending(best) || looks_squared(best)) &&
          (settings.n_factors || data.n_factors() <= kFewFactors));
}

std::optional<Proposal> by_moments(const Proposal& incumbent, const Job& job) {
  const bool is_forced = !job.settings.allows(incumbent.method());
  std::optional<Proposal> best = best_match(incumbent, job);
  if (!best) return best;
  best->is_square = best->criterion() < incumbent.criterion() && is_square(*best);
  // Under a wrong graph, pruning takes many rounds.
  if (is_forced || beats(*best, incumbent)) {
    // The weighted misfit is blind to small variances, as between nearly collinear columns.
    if (!is_forced && inference::loss_of(best->data, best->model, job.monitor) >
                          inference::loss_of(incumbent.data, incumbent.model, job.monitor)) {
      return std::nullopt;
    }
    best = with_final_tests(*std::move(best), job);
  }
  best->is_alternated = true;  // Each round of mending has moved the loadings too.
  return best;
}

}  // namespace pgl::fit
