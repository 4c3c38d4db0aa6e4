#include "fit/proposal.hpp"

#include "linalg/median.hpp"

namespace pgl::fit {

bool has_clear_edges(const Proposal& proposal) {
  return inference::are_clear(proposal.estimate.tests.statistics, proposal.rule().strict_penalty());
}

bool has_sparse_correlations(const Proposal& proposal) {
  const auto n = static_cast<double>(proposal.data.size());
  return proposal.screen->n_correlated <= kSparseShare * n * n / 2;
}

Proposal with_rules(Proposal proposal, const GraphRules& rules) {
  auto screen = std::make_shared<screen::Screen>(*proposal.screen);
  screen->rules = rules;
  proposal.screen = std::move(screen);
  return proposal;
}

Proposal independent(const Dataset& data) {
  Proposal found(data);
  found.screen = std::make_shared<screen::Screen>();
  Model& model = found.model;
  model.scales = model.variances = model.filter.response = Vector::Ones(data.size());
  model.scaled = true;
  model.eigenvalues.setZero(data.size());
  model.filter.coefficients.setOnes(1);
  return found;
}

Proposal assessed(Proposal proposal, std::optional<Index> n_factors, Monitor& monitor) {
  Description found = proposal.fitter->describe(proposal.data, proposal.estimate);
  proposal.model = std::move(found.model);
  proposal.is_alternated = false;
  if (found.status != Status::converged) proposal.estimate.status = found.status;
  // A fitter's own statistic holds only for the factors that were out of its data.
  const bool has_moved = n_factors != proposal.data.n_factors();
  if (n_factors != 0 && (has_moved || proposal.model.is_dense())) found.exact.reset();
  std::tie(proposal.assessment, proposal.data) =
      inference::assess(proposal.data.whole(), proposal.model, n_factors, found.exact,
                        proposal.estimate.shrinkage == 0, monitor);
  // A false edge was picked for its luck, so it takes about its penalty off the statistic, and
  // not 1. Otherwise a model could pass the test by admitting weak edges.
  const auto& [penalty, rate] = proposal.threshold;
  const double edges = proposal.model.complexity().edges;
  const double luck = rate && edges > 0 ? *rate * edges * penalty : 0;
  // Proposals are compared as if they had only the edges that exceed the strict penalty. Dropping
  // a weaker one would save that penalty, and add its statistic to the misfit.
  const double credit =
      (proposal.rule().strict_penalty() - proposal.estimate.tests.statistics.array())
          .max(0.0)
          .sum();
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
  if (estimate.status == Status::converged) return proposal;
  // Matched moments move only so far under one weighting.
  int rounds = proposal.method() == Method::moments ? kMostRounds : 1;
  do {
    estimate = proposal.fitter->refit(proposal.data, std::move(estimate), kFinalGain);
  } while (--rounds > 0 && estimate.status != Status::converged);
  return assessed(std::move(proposal), monitor);
}

bool beats(const Proposal& challenger, const Proposal& incumbent) {
  const inference::Score& own = challenger.assessment.score;
  // One that fits poorly never wins, unless its typical edge is clear even beside that misfit.
  const double dispersion = own.goodness.dispersion();
  if (dispersion > kPoorDispersion && !challenger.model.graph.empty() &&
      linalg::median_of(challenger.estimate.tests.statistics) <
          dispersion * kDoubt * challenger.rule().strict_penalty()) {
    return false;
  }
  // The margin is for steadiness, which an incumbent lacks anyway if its edges are in doubt. Their
  // credit flatters it, as each alone can be spared, so a clear graph then gets the benefit.
  const bool is_clearer = incumbent.goodness().acceptable() && !has_clear_edges(incumbent) &&
                          has_clear_edges(challenger);
  const double margin =
      incumbent.model.graph.empty() ? 0 : (is_clearer ? -1 : 1) * incumbent.goodness().spread;
  return inference::better(own, incumbent.assessment.score, margin) &&
         inference::better(own, incumbent.assessment.lenient, margin);
}

// A log scale has a variance of at least 1 / 2R. Scales that are ten times as far apart as their
// penalty allows need no trial.
bool may_have_equal_scales(const Proposal& best, const Job& job) {
  if (job.settings.node_scales || !best.model.scaled || !best.goodness().acceptable()) return false;
  const Eigen::ArrayXd logs = (best.model.scales.array() * best.data.deviations().array()).log();
  const double rows = best.data.n_samples();
  return 2 * rows * (logs - logs.mean()).square().mean() <= 100 * std::log(rows);
}

std::optional<Proposal> with_equal_scales(const Proposal& best, const Job& job) {
  Proposal tied = best;
  tied.estimate.scaled = false;
  tied.estimate = tied.fitter->refit(tied.data, std::move(tied.estimate), kFinalGain);
  tied = assessed(std::move(tied), job.monitor);
  return tied.goodness().acceptable() ? std::optional(tied) : std::nullopt;
}

}  // namespace pgl::fit
