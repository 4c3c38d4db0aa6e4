#include "groups/own.hpp"

#include "dense/refine.hpp"
#include "fit/edges.hpp"
#include "fit/sparse.hpp"
#include "fit/sparse_fitter.hpp"
#include "groups/priors.hpp"
#include "linalg/dense.hpp"

namespace pgl::groups {
namespace {

using fit::Proposal;
using inference::EdgePenalties;
using inference::EdgeRule;
using inference::Evidence;

// One table, while its edges are chosen.
struct Draft {
  Proposal proposal;
  double noise;
  double dispersion;
  Graph prior_variances;  // of its weights on the shared edges
  Graph pool;
  engine::ScoreTests tests;  // of the pool
  bool has_moved = true;     // since those tests
};

EdgeRule rule_for(const Tables& tables, const fit::Settings& settings) {
  const auto count = static_cast<double>(tables.count());
  // Both signs were counted, and the rule takes those that can make an edge.
  double n_correlated = 0;
  for (Index k = 0; k < tables.count(); ++k) n_correlated += tables[k].n_correlated / count;
  if (!settings.rules.is_signed) {
    const auto n = static_cast<double>(tables.n_nodes());
    n_correlated -= n * (n - 1) / 4 * std::erfc(kCorrelatedZ / std::sqrt(2.0));
  }
  return {tables.n_nodes(), tables.n_samples() / count, settings.rules,
          n_correlated,     settings.sparsity,          count};
}

// The table's fit under its priors. The pool holds the shared edges that it has no prior for.
Draft draft_of(const Tables& tables, Index k, const TableModel& start, const Proposal& shared,
               const Priors& priors, const fit::Settings& settings) {
  const Table& table = tables[k];
  const Graph& graph = start.model.graph;
  const std::vector<Index> edges = table.part_of(shared.estimate.graph).edges;
  engine::Anchors anchors;
  Graph variances;
  for (std::size_t e = 0; e < graph.size(); ++e) {
    const auto& [a, b, weight] = graph[e];
    const double spread = priors.spreads(edges[e]);
    const double precision = priors.seen.precisions(edges[e], k);
    if (precision == 0) continue;
    anchors.centres.push_back({a, b, start.gain * priors.centres(edges[e])});
    anchors.stiffnesses.push_back(
        {a, b, priors.seen.curvatures(edges[e], k) / (precision * spread)});
    const double error = weight / shared.estimate.tests.z_scores(edges[e]);
    variances.push_back({a, b, start.gain * start.gain * spread + error * error});
  }
  auto screen = std::make_shared<screen::Screen>();
  screen->rules = settings.rules;
  screen->rules.falling = shared.screen->rules.falling != (start.gain < 0);
  screen->rules.required = anchors.centres;

  fit::Estimate estimate;
  estimate.graph = anchors.centres;
  estimate.scales = (-start.model.log_scales).array().exp();
  estimate.beta = start.model.beta;
  estimate.shrinkage = shared.estimate.shrinkage;
  Graph pool = outside(graph, anchors.centres);
  const auto fitter = std::make_shared<fit::SparseFitter>(
      screen->rules, fit::PriorRidge(fit::sparse_fitter_of(shared).ridge_of(shared.estimate)),
      fit::Job{settings, table.monitor}, std::move(anchors));
  Proposal proposal(table.data);
  proposal.screen = screen;
  proposal.fitter = fitter;
  proposal.estimate = fitter->refit(table.data, std::move(estimate), kFinalGain);
  return {std::move(proposal),  start.noise,     start.dispersion,
          std::move(variances), std::move(pool), {}};
}

std::vector<Evidence> evidence_of_edges(const Draft& draft, Monitor& monitor) {
  const fit::Estimate& estimate = draft.proposal.estimate;
  return fit::evidence_for(draft.proposal, estimate.graph,
                           estimate.tests.statistics / draft.dispersion, monitor);
}

// The penalties that the evidence of all tables' own edges and tested pairs sets.
EdgePenalties penalties_of(const Tables& tables, const std::vector<std::optional<Draft>>& drafts,
                           const EdgeRule& rule) {
  std::vector<std::vector<Evidence>> parts(tables.count());
  tables.for_each([&](Index k) {
    const Draft& draft = *drafts[k];
    parts[k] = fit::evidence_for(draft.proposal, draft.tests.pairs, draft.tests.statistics,
                                 tables[k].monitor);
    for (const Evidence& edge : evidence_of_edges(draft, tables[k].monitor)) {
      if (std::isfinite(edge.statistic)) parts[k].push_back(edge);
    }
  });
  std::vector<Evidence> all;
  for (const std::vector<Evidence>& part : parts) all.insert(all.end(), part.begin(), part.end());
  return rule.final_penalties(all);
}

// Drops the own edges that do not pay, lets in the pairs that do, and refits after any change.
void move(Draft& draft, const EdgePenalties& penalties, Monitor& monitor) {
  Proposal& proposal = draft.proposal;
  const std::vector<Evidence> evidence = evidence_of_edges(draft, monitor);
  fit::Estimate next =
      fit::with_edges(proposal.estimate, [&](Index e) { return penalties.met_by(evidence[e]); });
  Graph pool;
  const Graph entering = fit::admit(proposal, draft.tests, penalties, pool, monitor);
  draft.has_moved = !entering.empty() || next.graph.size() < evidence.size();
  if (!draft.has_moved) return;
  draft.pool = std::move(pool);
  draft.tests = {};
  next.graph = joined(next.graph, entering);
  proposal.estimate = proposal.fitter->refit(proposal.data, std::move(next), kFinalGain);
}

// A pair enters at most once, so the rounds come to an end.
EdgePenalties choose_own_edges(const Tables& tables, std::vector<std::optional<Draft>>& drafts,
                               const EdgeRule& rule, const fit::Job& job) {
  // No pair with a weaker statistic than this can enter at the highest rate.
  const double hurdle = kCorrelatedZ * kCorrelatedZ;
  EdgePenalties penalties{rule.strict_penalty(), rule.strict_penalty()};
  tables.for_each([&](Index k) {
    Draft& draft = *drafts[k];
    const Graph late = fit::late_pairs(draft.proposal, {job.settings, tables[k].monitor});
    draft.pool = outside(joined(late, draft.pool), draft.proposal.estimate.graph);
  });
  const auto has_moved = [](const std::optional<Draft>& draft) { return draft->has_moved; };
  for (int round = 0; std::any_of(drafts.begin(), drafts.end(), has_moved); ++round) {
    tables.for_each([&](Index k) {
      auto& [proposal, noise, dispersion, variances, pool, tests, moved] = *drafts[k];
      if (round >= kMostRounds) tests = {};
      if (!moved || round >= kMostRounds) return;
      tests = proposal.fitter->score(
          proposal.data, proposal.estimate, pool,
          {2 * hurdle * dispersion, hurdle * dispersion, fit::related_from(proposal)});
      tests.statistics /= dispersion;
    });
    for (std::optional<Draft>& draft : drafts) {
      if (!job.monitor.poll()) return penalties;
      draft->proposal =
          fit::with_worths(std::move(draft->proposal), draft->tests.pairs, job.monitor);
    }
    penalties = penalties_of(tables, drafts, rule);
    tables.for_each([&](Index k) { move(*drafts[k], penalties, tables[k].monitor); });
  }
  return penalties;
}

// How far the most likely weights and scales lower the deviance, with the model's edges and degree.
double gain_of_optimum(const data::Dataset& data, const Model& model, Monitor& monitor) {
  const Index n = data.size();
  Matrix correlations(n, n);
  linalg::gram(linalg::Op::transposed, Matrix(data.values().cast<double>()), correlations);
  linalg::Eigensolver solver(n);
  const dense::Sample sample(correlations, data.n_samples(), model.scales, solver);
  GraphRules rules;
  rules.is_signed = true;
  const FamilyLimits any_family;
  dense::Refiner refiner(n, rules, any_family, solver, monitor);
  const dense::Model start{model.graph, {Side::precision, model.filter.degree()}, Vector::Zero(n)};
  refiner.likelihood().move_to(sample, start);
  const double before = refiner.likelihood().evaluate(start.family, 0).deviance;
  dense::Stage stage;
  stage.steps = 3;  // A model that holds is near its optimum.
  stage.least_gain = kFinalGain;
  stage.grow = stage.choose_family = stage.settle_edges = false;
  return before - refiner.refine(sample, start, stage).evaluation.deviance;
}

// A shrunk weight has the error of its posterior. Nor is it the most likely one, as the test of fit
// assumes. What that adds to the statistic depends on the filter and on how far the tables differ,
// and over many tables it would reject a true model, so it is measured. With many nodes, or a
// misfit far beyond such errors, only the least is allowed for: the square of the prior's share.
Proposal assessed_with_priors(Draft draft, Monitor& monitor) {
  Proposal proposal = fit::assessed(std::move(draft.proposal), 0, monitor);
  fit::Estimate& estimate = proposal.estimate;
  double added = 0;
  for (Index e = 0; e < estimate.tests.z_scores.size(); ++e) {
    const Edge& edge = estimate.graph[e];
    const double prior = weight_of(draft.prior_variances, edge);
    double& z = estimate.tests.z_scores(e);
    const double from_prior = prior > 0 ? edge.weight * edge.weight / prior : 0;
    const double total = z * z / draft.noise + from_prior;
    added += from_prior > 0 ? std::pow(from_prior / total, 2) : 0;
    z = std::sqrt(total);
  }
  inference::Goodness& goodness = proposal.assessment.score.goodness;
  if (proposal.data.size() <= kManyNodes &&
      goodness.misfit() < kHopelessDispersion * proposal.model.complexity().parameters()) {
    added = gain_of_optimum(proposal.data, proposal.model, monitor);
  }
  goodness.statistic = std::max(goodness.statistic - added, 0.0);
  return proposal;
}

}  // namespace

OwnFits own_fits(const Tables& tables, const Proposal& shared, bool holds, const fit::Job& job) {
  Monitor& monitor = job.monitor;
  monitor.report_share("fitting each table", 0.4);
  const Graph& graph = shared.estimate.graph;
  const double ridge = fit::sparse_fitter_of(shared).ridge_of(shared.estimate);
  const EdgeRule rule = rule_for(tables, job.settings);
  OwnFits found{{}, models_under(tables, shared.estimate, ridge), {}, {0, 0, 0}};
  std::vector<std::optional<Draft>> drafts(tables.count());
  const auto fit_under = [&](const Priors& priors) {
    std::vector<TableModel> models = found.under_shared;
    tables.for_each([&](Index k) {
      drafts[k] = draft_of(tables, k, models[k], shared, priors, job.settings);
      models[k].model = fit::quadratic_of(drafts[k]->proposal.estimate);
    });
    return models;
  };
  const Priors for_all = priors_of(departures_of(tables, found.under_shared, ridge, graph), graph);
  const Priors priors = without_absences(
      for_all, departures_of(tables, fit_under(for_all), ridge, graph), graph, holds);
  if ((priors.seen.precisions != for_all.seen.precisions).any()) fit_under(priors);
  for (Index e = 0; e < priors.centres.size(); ++e) {
    if ((priors.seen.precisions.row(e) > 0).any()) found.shared.push_back(graph[e]);
  }
  const EdgePenalties penalties =
      monitor.poll() ? choose_own_edges(tables, drafts, rule, job) : EdgePenalties{};
  tables.for_each(
      [&](Index k) { drafts[k]->proposal = assessed_with_priors(*drafts[k], tables[k].monitor); });
  double variance = 0;
  for (std::optional<Draft>& draft : drafts) {
    const inference::Goodness& own = draft->proposal.goodness();
    found.goodness.statistic += own.statistic;
    found.goodness.expected += own.expected;
    found.goodness.by_deviance = found.goodness.by_deviance && own.by_deviance;
    variance += own.spread * own.spread;
    draft->proposal.threshold = {std::min(penalties.any, penalties.related),
                                 job.settings.sparsity.rate};
    found.proposals.push_back(std::move(draft->proposal));
  }
  found.goodness.spread = std::sqrt(variance);
  return found;
}

}  // namespace pgl::groups
