#include "fit/factors.hpp"

#include "fit/edges.hpp"
#include "fit/sparse.hpp"

namespace pgl::fit {
namespace {

// The score of factors with no graph at all, which costs no fit.
inference::Score score_alone(const Dataset& whole, const data::Factors& factors, Monitor& monitor) {
  Model model;
  model.scales = whole.without(factors).values().colwise().norm().cast<double>();
  model.scaled = true;
  model.filter.coefficients = model.filter.response = Vector::Ones(1);
  return inference::assess(whole, model, factors.count(), {}, monitor).first.score;
}

data::Factors leading_components(const Proposal& proposal, const Job& job) {
  return inference::principal_components(proposal.data.whole(), job.settings.n_factors.value_or(0),
                                         job.monitor);
}

Proposal settled_from(const Proposal& plain, const data::Factors& guess, const Job& job) {
  const std::optional<Index> wanted = job.settings.n_factors;
  Dataset rest = plain.data.without(guess);
  double misfit = plain.assessment.lenient.goodness.misfit();
  const bool is_misspecified = is_left_to_penalty(plain, job) && is_hopeless(plain);
  for (int round = 1;; ++round) {
    Proposal proposal = first_fit(screened(rest, job), job);
    if (!is_misspecified) proposal = grown(proposal, proposal.rule(), job.monitor);
    proposal = assessed(std::move(proposal), std::nullopt, job.monitor);
    const Index found = proposal.data.n_factors();
    const Index count =
        wanted ? std::clamp(found, *wanted, *wanted + 1) : std::max<Index>(found, 1);
    if (count != found) proposal = assessed(std::move(proposal), count, job.monitor);
    const Dataset& next = proposal.data;
    const auto grows = [](auto now, auto before) {
      return static_cast<double>(now) >= kFactorGap * static_cast<double>(before);
    };
    const bool moving = grows(next.n_factors(), rest.n_factors()) ||
                        grows(next.factor_sizes()(0), rest.factor_sizes()(0));
    // Factors that leave a wide table as far off as it was are not the cause of its misfit.
    if (is_misspecified && is_hopeless(proposal, misfit)) return proposal;
    misfit = proposal.goodness().misfit();
    if (!moving || round == kMostRounds || !job.monitor.poll()) return proposal;
    rest = next;
  }
}

}  // namespace

data::Factors likely_factors(const Proposal& proposal, const Job& job) {
  const std::optional<Index> wanted = job.settings.n_factors;
  const data::Factors& standing = proposal.assessment.factors;
  // One more than is wanted, as the graph's own leading eigenvector may be among them.
  if (standing.count() >= wanted.value_or(1))
    return standing.first(wanted.value_or(kMostFactors) + 1);
  const bool is_small = proposal.data.size() <= kCheapNodes;
  const bool is_clear = has_clear_edges(proposal);
  const bool in_doubt = proposal.goodness().misspecification() > 0 || (is_small && !is_clear);
  // A graph that stands in for a factor among many nodes has weak edges.
  if (!wanted && !in_doubt && is_clear && !is_small) return {};
  data::Factors leading = leading_components(proposal, job);
  if (wanted || leading.count() == 0 || in_doubt) return leading;
  // A graph's own leading eigenvector can be as strong. So against a graph that fits, only one
  // shared signal among independent columns is worth a try.
  inference::Score alone = score_alone(proposal.data, leading, job.monitor);
  // The columns may share a unit, so it gets the benefit of the doubt about its scales.
  alone.penalty /= 2;
  return inference::better(alone, proposal.assessment.score) ? leading : data::Factors();
}

Proposal with_settled_factors(const Proposal& plain, const data::Factors& guess, const Job& job) {
  Proposal best = settled_from(plain, guess, job);
  const bool was_residual = plain.assessment.factors.count() >= job.settings.n_factors.value_or(1);
  if (!was_residual || best.goodness().acceptable() || !job.monitor.poll()) return best;
  // A graph absorbs nearly all of a factor that holds most of the variance, so its residual
  // misleads. Such a factor is close to a principal component.
  const data::Factors leading = leading_components(plain, job);
  const double variance = plain.data.without(leading).loadings().squaredNorm();
  if (2 * variance < static_cast<double>(plain.data.size())) return best;
  Proposal other = settled_from(plain, leading, job);
  return beats(other, best) && !job.monitor.expired() ? other : best;
}

bool wins_clearly(Proposal factored, const Proposal& plain) {
  factored.assessment.score.penalty += credit_for_weak_edges(factored);
  const bool is_clear = inference::are_clear(factored.estimate.tests.statistics,
                                             factored.rule().strict_price(), kLuckyEdges);
  // The margin of the comparison is for steadiness, which a graph of doubtful edges lacks anyway.
  if (factored.goodness().acceptable() && has_clear_edges(factored) && !has_clear_edges(plain) &&
      plain.goodness().acceptable()) {
    return factored.assessment.score.criterion() < plain.assessment.score.criterion();
  }
  return (is_clear || !plain.goodness().acceptable()) && beats(factored, plain);
}

Proposal alternated(Proposal proposal, const Job& job) {
  Monitor& monitor = job.monitor;
  if (proposal.data.n_factors() == 0) return proposal;
  Proposal best = proposal;
  for (int round = 0; round < 5 * kMostRounds && monitor.poll(); ++round) {
    const inference::EdgeRule rule = proposal.rule(job.tests());
    const double misfit = proposal.goodness().misfit();
    Proposal next = proposal;
    next.estimate = next.fitter->refit(next.data, std::move(next.estimate), kWorkingGain);
    // Edges that stand in for a factor are many, and only stricter tests remove them.
    const bool crowded = static_cast<Index>(next.estimate.graph.size()) > next.data.size();
    const double inflation = crowded ? proposal.goodness().inflation(next.data.n_samples()) : 1;
    next = pruned(grown(std::move(next), rule, monitor), rule, monitor, inflation);
    next = assessed(std::move(next), monitor);
    const double gain = proposal.assessment.score.criterion() - next.assessment.score.criterion();
    if (monitor.expired()) break;
    proposal = std::move(next);
    if (proposal.assessment.score.criterion() <= best.assessment.score.criterion()) best = proposal;
    // Progress is linear, so a model that is far off and hardly moves will never fit. The criterion
    // may rise for a round, when stricter tests drop edges that stood in for the factors.
    if (round >= kMostRounds && proposal.goodness().dispersion() > kHopelessDispersion) break;
    if (is_left_to_penalty(proposal, job) && is_hopeless(proposal, misfit)) break;
    const double parameters = proposal.model.complexity().parameters();
    if (!(std::abs(gain) > kFinalGain * (parameters + proposal.goodness().misfit()))) break;
  }
  return best;
}

Proposal with_fewer_factors(Proposal proposal, const Job& job) {
  const std::optional<Index> wanted = job.settings.n_factors;
  while (proposal.data.n_factors() > wanted.value_or(1) && (wanted || job.monitor.poll())) {
    Proposal fewer =
        alternated(assessed(proposal, proposal.data.n_factors() - 1, job.monitor), job);
    if (!wanted && (job.monitor.expired() || !beats(fewer, proposal))) break;
    proposal = std::move(fewer);
  }
  return proposal;
}

}  // namespace pgl::fit
