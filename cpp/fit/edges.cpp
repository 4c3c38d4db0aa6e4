#include "fit/edges.hpp"

namespace pgl::fit {
namespace {

using inference::EdgePenalties;
using inference::EdgeRule;
using inference::Evidence;

constexpr std::size_t kEdgesPerNegligible = 1000;

std::vector<Evidence> evidence_of_edges(const Proposal& proposal, Monitor& monitor,
                                        double dispersion = 1) {
  const Estimate& estimate = proposal.estimate;
  return evidence_for(proposal, estimate.graph, estimate.tests.statistics / dispersion, monitor);
}

// Of edges with equal evidence, a count takes the first.
Estimate paying(const Estimate& estimate, const std::vector<Evidence>& evidence,
                const EdgePenalties& penalties, std::optional<Index> count = {}) {
  const auto is_above = [&](const Evidence& edge) { return edge.statistic > penalties.any; };
  Index ties = count ? *count - std::count_if(evidence.begin(), evidence.end(), is_above) : 0;
  return with_edges(estimate, [&](Index e) {
    const Evidence& edge = evidence[e];
    return penalties.met_by(edge) && edge.statistic > 0 && (!count || is_above(edge) || ties-- > 0);
  });
}

// Hopeless pairs and those that have entered once leave the pool, so the rounds come to an end.
Proposal after_rounds(Proposal proposal, const EdgeRule& rule, Monitor& monitor, int most_rounds,
                      double last_gain) {
  Graph pool = *proposal.candidates;
  std::size_t largest = 0;
  for (int round = 0; round < most_rounds; ++round) {
    Estimate& estimate = proposal.estimate;
    const std::size_t before = estimate.graph.size();
    const bool lacking = rule.count() > static_cast<Index>(before);
    if (rule.count() && !lacking) break;
    // The rounds that bring a count nearer are free.
    if (lacking && before > std::exchange(largest, std::max(largest, before))) --round;
    const EdgePenalties penalties = rule.working_penalties(evidence_of_edges(proposal, monitor));
    pool = outside(pool, estimate.graph);
    engine::ScoreTests tests = proposal.fitter->score(
        proposal.data, estimate, pool, {penalties.any, penalties.related, related_from(proposal)});
    const Graph entering = admit(proposal, std::move(tests), penalties, pool, monitor);
    if (entering.empty()) break;
    estimate.graph = joined(estimate.graph, entering);
    const bool few =
        static_cast<double>(entering.size()) <= kFewChanges * static_cast<double>(before);
    if (few && !lacking) break;
    estimate = proposal.fitter->refit(proposal.data, std::move(estimate), kWorkingGain);
    const auto fitted = static_cast<double>(estimate.graph.size());
    proposal = thinned(std::move(proposal), rule, monitor);
    if (static_cast<double>(estimate.graph.size()) < (1 - kFewChanges) * fitted)
      estimate = proposal.fitter->refit(proposal.data, std::move(estimate), kWorkingGain);
  }
  proposal.estimate = proposal.fitter->refit(proposal.data, proposal.estimate, last_gain);
  return proposal;
}

}  // namespace

double related_from(const Proposal& proposal) {
  return std::sqrt(proposal.rule().strict_penalty() / proposal.data.n_samples());
}

Graph admit(const Proposal& proposal, engine::ScoreTests tests, const EdgePenalties& penalties,
            Graph& pool, Monitor& monitor) {
  const Index n = proposal.data.size();
  const std::vector<Evidence> evidence =
      evidence_for(proposal, tests.pairs, tests.statistics, monitor);
  std::vector<Index> order;
  for (Index e = 0; e < tests.statistics.size(); ++e) {
    if (penalties.met_by(evidence[e])) order.push_back(e);
  }
  std::sort(order.begin(), order.end(), [&](Index e, Index f) {
    return std::pair(-evidence[e].statistic, e) < std::pair(-evidence[f].statistic, f);
  });
  Graph entering;
  std::vector<Index> entries(n);
  for (const Index e : order) {
    const auto& [a, b, weight] = tests.pairs[e];
    const auto [fewer, more] = std::minmax({entries[a], entries[b]});
    if (fewer > 0 && more >= kEntriesPerNode) continue;
    entering.push_back({a, b, weight / static_cast<double>(more + 1)});
    ++entries[a];
    ++entries[b];
  }
  entering = sorted_pairs(std::move(entering), n);
  pool = times(0, joined(tests.later, outside(tests.pairs, entering)));
  return entering;
}

std::vector<Evidence> evidence_for(const Proposal& proposal, const Graph& pairs,
                                   const Vector& statistics, Monitor& monitor) {
  const GraphRules& rules = proposal.screen->rules;
  const double bar = related_from(proposal);
  std::vector<Evidence> found(pairs.size());
  linalg::polled_for(statistics.size(), 2 * proposal.data.values().rows(), monitor, [&](Index e) {
    const auto& [a, b, weight] = pairs[e];
    const double worth = proposal.worth_of(pairs[e]);
    const double correlation = proposal.data.correlation(a, b);
    found[e] = {contains(rules.required, a, b) ? HUGE_VAL : worth * statistics(e),
                rules.along(correlation) * std::sqrt(worth) > bar};
  });
  return found;
}

Proposal with_worths(Proposal proposal, const Graph& pairs, Monitor& monitor) {
  const Graph found =
      proposal.fitter->worths(proposal.data, outside(pairs, *proposal.worths), monitor);
  proposal.worths = std::make_shared<Graph>(joined(*proposal.worths, found));
  return proposal;
}

Proposal thinned(Proposal proposal, const EdgeRule& rule, Monitor& monitor) {
  Estimate& estimate = proposal.estimate;
  const std::vector<Evidence> evidence = evidence_of_edges(proposal, monitor);
  estimate = paying(estimate, evidence, rule.working_penalties(evidence));
  return proposal;
}

Proposal grown(Proposal proposal, const EdgeRule& rule, Monitor& monitor) {
  return after_rounds(std::move(proposal), rule, monitor, kMostRounds, kFinalGain);
}

Proposal grown_once(Proposal proposal, const EdgeRule& rule, Monitor& monitor) {
  return after_rounds(std::move(proposal), rule, monitor, 1, kWorkingGain);
}

Proposal pruned(Proposal proposal, const EdgeRule& rule, Monitor& monitor, double dispersion) {
  const Graph edges = proposal.estimate.graph;
  proposal = with_worths(std::move(proposal), edges, monitor);
  Estimate& estimate = proposal.estimate;
  std::vector<Evidence> evidence = evidence_of_edges(proposal, monitor, dispersion);
  // A rate sets its penalties once, as it would raise them each time that it saw fewer edges.
  EdgePenalties penalties = rule.final_penalties(evidence);
  for (;;) {
    Estimate kept = paying(estimate, evidence, penalties, rule.count());
    // A few of thousands of edges move the others too little to repay a fit.
    const std::size_t dropped = evidence.size() - kept.graph.size();
    if (dropped <= evidence.size() / kEdgesPerNegligible) {
      estimate = std::move(kept);
      break;
    }
    estimate = proposal.fitter->refit(proposal.data, std::move(kept), kFinalGain);
    evidence = evidence_of_edges(proposal, monitor, dispersion);
    if (rule.count()) penalties = rule.final_penalties(evidence);
  }
  proposal.threshold = {dispersion * std::min(penalties.any, penalties.related),
                        rule.rate_at(penalties, evidence)};
  return proposal;
}

Proposal with_final_tests(Proposal proposal, const Job& job) {
  Monitor& monitor = job.monitor;
  const bool fits = proposal.goodness().acceptable();
  const double inflation = proposal.goodness().inflation(proposal.data.n_samples());
  if (fits || job.settings.precedent || job.settings.sparsity.penalty)
    return assessed(retested(std::move(proposal), fits, monitor), monitor);
  return assessed(pruned(proposal, proposal.rule(), monitor, inflation), monitor);
}

Proposal retested(Proposal proposal, bool fits, Monitor& monitor) {
  const EdgeRule rule = proposal.rule();
  if (fits && !has_clear_edges(proposal)) proposal = grown(std::move(proposal), rule, monitor);
  return pruned(std::move(proposal), rule, monitor);
}

}  // namespace pgl::fit
