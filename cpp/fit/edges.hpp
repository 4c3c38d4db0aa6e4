// The choice of edges by tests, for any proposal. The results still have to be assessed.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// Notes beside each statistic whether the nodes of its pair are plainly correlated. A pair whose
// worth is known counts only that share of the rows. A required edge has infinite evidence.
std::vector<inference::Evidence> evidence_for(const Proposal& proposal, const Graph& pairs,
                                              const Vector& statistics, Monitor& monitor);

// The required edges as a start. At a weight of exactly zero a signed fit could drop one.
inline Graph least_required(const GraphRules& rules) {
  return with_weights(rules.required,
                      Vector::Constant(static_cast<Index>(rules.required.size()), kLeastWeight));
}

// The correlation beyond which two nodes are related.
double related_from(const Proposal& proposal);

// The best of the tested pairs that exceed their penalty. The others go back to the pool.
Graph admit(const Proposal& proposal, engine::ScoreTests tests,
            const inference::EdgePenalties& penalties, Graph& pool, Monitor& monitor);

// Examines the rows of those of the pairs whose worth is not yet known.
Proposal with_worths(Proposal proposal, const Graph& pairs, Monitor& monitor);

// Drops the edges that are too weak even for an unfinished fit. It does not refit the rest.
Proposal thinned(Proposal proposal, const inference::EdgeRule& rule, Monitor& monitor);

// Lets candidates in by their score tests, in rounds between fits.
Proposal grown(Proposal proposal, const inference::EdgeRule& rule, Monitor& monitor);

// One such round, and a quick fit.
Proposal grown_once(Proposal proposal, const inference::EdgeRule& rule, Monitor& monitor);

// Drops the edges that fail the rule and refits the rest, until all pass. The estimate must be
// fitted and tested. Every statistic is first divided by `dispersion`.
Proposal pruned(Proposal proposal, const inference::EdgeRule& rule, Monitor& monitor,
                double dispersion = 1);

// Prunes by the default rule. Where a model fits and some edges are in doubt, others may be
// missing, so it grows first. A rejected one must not pass the test by adding edges.
Proposal retested(Proposal proposal, bool fits, Monitor& monitor);

// The same for a model that gets no penalised fit, and assessed. Misfit makes its tests stricter,
// so it competes with the edges that it would be returned with.
Proposal with_final_tests(Proposal proposal, const Job& job);

// The estimate with only the edges for which keep(index) holds.
template <class Keep>
Estimate with_edges(Estimate estimate, const Keep& keep) {
  std::vector<Index> kept;
  Graph graph;
  for (Index e = 0; e < static_cast<Index>(estimate.graph.size()); ++e) {
    if (!keep(e)) continue;
    kept.push_back(e);
    graph.push_back(estimate.graph[e]);
  }
  estimate.graph = std::move(graph);
  estimate.tests = {estimate.tests.statistics(kept), estimate.tests.z_scores(kept)};
  return estimate;
}

}  // namespace pgl::fit
