#include "fit/sparse.hpp"

#include "engine/regressors.hpp"
#include "fit/edges.hpp"
#include "fit/moment_matching.hpp"
#include "fit/sparse_fitter.hpp"

namespace pgl::fit {

Graph late_pairs(const Proposal& proposal, const Job& job) {
  const Dataset& data = proposal.data;
  const engine::Regressors regressors(data.values(), quadratic_of(proposal.estimate), data.size());
  const auto residuals = [&](Index node, float* spare) -> const float* {
    regressors.residuals(node, spare, spare + regressors.depth());
    return spare;
  };
  return screen::screen_residuals(
      {regressors.depth(), data.size(), residuals},
      {data.n_samples(), proposal.screen->rules, job.settings.sharer.get(), job.monitor});
}

Proposal screened(const Dataset& data, const Job& job) {
  const Settings& settings = job.settings;
  return screened(data,
                  std::make_shared<screen::Screen>(screen::screen_pairs(
                      data, settings.rules, settings.sharer.get(), job.monitor)),
                  job);
}

Proposal screened(const Dataset& data, const std::shared_ptr<const screen::Screen>& screen,
                  const Job& job) {
  Proposal base(data);
  base.screen = screen;
  base.candidates = {screen, &screen->pairs};
  base.fitter =
      std::make_shared<SparseFitter>(screen->rules, PriorRidge(*screen, data.n_samples()), job);
  base.estimate.scales = screen->start.residual_variances.cwiseSqrt();
  base.estimate.scaled = job.settings.node_scales.value_or(true);
  base.threshold.penalty = base.rule().strict_penalty();
  return base;
}

Proposal first_fit(Proposal proposal, const Job& job) {
  const Dataset& data = proposal.data;
  const screen::Screen& screen = *proposal.screen;
  const inference::EdgeRule rule = proposal.rule();
  Estimate& estimate = proposal.estimate;

  // The lasso has taken about a standard error off each weight.
  Graph start = screen.start.graph;
  for (Edge& edge : start)
    edge.weight += std::copysign(1 / std::sqrt(data.n_samples()), edge.weight);
  const std::vector<inference::Evidence> evidence =
      evidence_for(proposal, start, data.n_samples() * weights_of(start).cwiseAbs2(), job.monitor);
  const inference::EdgePenalties penalties = rule.working_penalties(evidence);
  for (std::size_t e = 0; e < start.size(); ++e) {
    if (penalties.met_by(evidence[e])) estimate.graph.push_back(start[e]);
  }
  if (job.settings.start) {
    const Graph given = outside(job.settings.start->graph, screen.rules.forbidden);
    estimate.graph = joined(estimate.graph, times(0, given));
  }
  estimate.graph = joined(estimate.graph, least_required(screen.rules));

  // Pairs two steps apart can stand in for a wrong β, so β is held until those of the start have
  // faded. Under a diffusion they are negative at β = 0, which only a signed fit allows.
  const SparseFitter& fitter = sparse_fitter_of(proposal);
  const auto at_beta = [&](double beta, Proposal held) {
    held.estimate.beta = beta;
    held.estimate = fitter.with_lasso(data, std::move(held.estimate), {}, kWorkingGain);
    return thinned(std::move(held), rule, job.monitor);
  };
  Proposal best = at_beta(0, proposal);
  if (screen.rules.is_signed && job.settings.family.degree != 1) {
    Proposal curved = at_beta(kLargestBeta / 2, best);
    if (curved.estimate.graph.size() < best.estimate.graph.size()) best = std::move(curved);
  }
  best.estimate = fitter.refit(data, std::move(best.estimate), kWorkingGain);
  return best;
}

// Where a round has hardly lowered a large misfit, the others would not remove it. A penalised fit
// or another kind of model will then choose the edges.
Proposal tested(Proposal proposal, const Job& job) {
  Monitor& monitor = job.monitor;
  proposal.candidates =
      std::make_shared<Graph>(joined(late_pairs(proposal, job), *proposal.candidates));
  monitor.report_share("choosing edges", 0.3);
  const inference::EdgeRule rule = proposal.rule();
  while ((is_hopeless(proposal) || may_gain_by_moments(proposal, job)) && !is_mended(proposal) &&
         !job.settings.precedent) {
    Proposal next = assessed(grown_once(proposal, rule, monitor), monitor);
    if (next.misfit() > kMending * proposal.misfit())
      return next.criterion() < proposal.criterion() ? next : proposal;
    proposal = std::move(next);
  }
  Proposal last = assessed(pruned(grown(proposal, rule, monitor), rule, monitor), monitor);
  // Edges that rest on few rows are pruned, but what they explained calls for no other filter.
  const inference::Unexplained& before = proposal.assessment.unexplained;
  if (before.share < last.assessment.unexplained.share) last.assessment.unexplained = before;
  return last;
}

Proposal sparse_fit(const Dataset& data, const Job& job) {
  const Proposal first = assessed(first_fit(screened(data, job), job), job.monitor);
  job.offer(first);
  // Testing is slow, and in vain for a square or for a smooth table that no factors would mend.
  const bool is_square = looks_squared(first) && may_gain_by_moments(first, job);
  const bool is_smooth =
      looks_smooth(first) && (is_beyond_mending(first) || !has_sparse_correlations(first));
  return (is_square || is_smooth) && !job.settings.precedent ? first : tested(first, job);
}

bool may_be_spelt_out(const Proposal& best) {
  return best.has_negative_edges() && (best.is_crowded() || looks_squared(best));
}

bool may_gain_by_other_signs(const Proposal& best, const Job& job) {
  if (!job.may_choose_signs()) return false;
  if (!best.goodness().acceptable())
    return best.data.source().is_plain && !is_hopeless(best) &&
           (best.data.size() <= kManyNodes || is_mended(best));
  return may_be_spelt_out(best) || (best.data.n_factors() > 0 && best.has_negative_edges());
}

}  // namespace pgl::fit
