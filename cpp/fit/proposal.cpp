#include "fit/proposal.hpp"

namespace pgl::fit {

bool has_clear_edges(const Proposal& proposal) {
  return inference::are_clear(proposal.estimate.tests.statistics, proposal.rule().strict_price());
}

bool is_hopeless(const Proposal& proposal, double misfit_before) {
  const double values = proposal.data.n_samples() * static_cast<double>(proposal.data.size());
  return proposal.assessment.lenient.goodness.misfit() >
         std::max(kHopelessMisfit * values, kMending * misfit_before);
}

double credit_for_weak_edges(const Proposal& proposal) {
  return (proposal.rule().strict_price() - proposal.estimate.tests.statistics.array())
      .max(0.0)
      .sum();
}

Proposal assessed(Proposal proposal, std::optional<Index> n_factors, Monitor& monitor) {
  Description found = proposal.fitter->describe(proposal.data, proposal.estimate);
  proposal.model = std::move(found.model);
  if (found.status != Status::converged) proposal.estimate.status = found.status;
  std::tie(proposal.assessment, proposal.data) =
      inference::assess(proposal.data.whole(), proposal.model, n_factors, found.exact, monitor);
  // A false edge was picked for its luck, so it takes about its penalty off the statistic, and
  // not 1. Otherwise a model could pass the test by admitting weak edges.
  const auto& [price, rate] = proposal.threshold;
  const double luck = rate.value_or(0) * proposal.model.complexity().edges * price;
  const double credit = credit_for_weak_edges(proposal);
  for (inference::Score* score : {&proposal.assessment.score, &proposal.assessment.lenient}) {
    const double taken = std::min(luck, score->goodness.expected / 2);
    score->goodness.expected -= taken;
    score->penalty -= credit + taken;
  }
  return proposal;
}

Proposal assessed(Proposal proposal, Monitor& monitor) {
  const Index n_factors = proposal.data.n_factors();
  return assessed(std::move(proposal), n_factors, monitor);
}

Proposal converged(Proposal proposal, Monitor& monitor) {
  Estimate& estimate = proposal.estimate;
  if (estimate.status == Status::converged || !monitor.poll()) return proposal;
  // Matched moments move only so far under one weighting.
  int rounds = proposal.is_matched() ? kMostRounds : 1;
  do {
    estimate = proposal.fitter->refit(proposal.data, std::move(estimate), kFinalGain);
  } while (--rounds > 0 && estimate.status != Status::converged && monitor.poll());
  return assessed(std::move(proposal), monitor);
}

bool beats(const Proposal& challenger, const Proposal& incumbent) {
  const inference::Score& own = challenger.assessment.score;
  return inference::better(own, incumbent.assessment.score) &&
         inference::better(own, incumbent.assessment.lenient);
}

Proposal better_of(Proposal incumbent, Proposal challenger, const char* step, Monitor& monitor) {
  // One that the time limit has cut short may lack edges only for that reason.
  const bool cut_short = monitor.expired() && challenger.model.graph.empty();
  if (!cut_short && beats(challenger, incumbent)) return challenger;
  monitor.note_no_gain(step);
  return incumbent;
}

}  // namespace pgl::fit
