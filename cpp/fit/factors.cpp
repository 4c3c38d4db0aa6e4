#include "fit/factors.hpp"

#include "fit/edges.hpp"
#include "fit/sparse.hpp"
#include "linalg/median.hpp"

namespace pgl::fit {
namespace {

// Strong factors hide weaker ones, and a graph takes in part of those that it was fitted with. So
// quick fits to the rest improve on the guess, until its number and sizes no longer change much.
Proposal with_settled_factors(Dataset rest, double misfit, const Job& job) {
  const std::optional<Index> wanted = job.settings.n_factors;
  for (int round = 1;; ++round) {
    const Proposal first = first_fit(screened(rest, job), job);
    Proposal proposal = assessed(first, std::nullopt, job.monitor);
    if (is_hopeless(proposal, misfit) && !wanted && proposal.data.n_factors() > 0) return proposal;
    proposal = assessed(grown(first, first.rule(), job.monitor), std::nullopt, job.monitor);
    const Index found = proposal.data.n_factors();
    const Index count =
        wanted ? std::clamp(found, *wanted, *wanted + 1) : std::max<Index>(found, 1);
    if (count != found) proposal = assessed(std::move(proposal), count, job.monitor);
    const bool is_moving = count >= 2 * rest.n_factors() ||
                           proposal.data.factor_sizes()(0) >= 2 * rest.factor_sizes()(0);
    if (!is_moving || is_hopeless(proposal, misfit) || round == kMostRounds) return proposal;
    misfit = proposal.misfit();
    rest = proposal.data;
  }
}

// Factor analysis, in which each column keeps the variance that the factors leave.
Proposal by_factor_analysis(const Proposal& start, std::optional<Index> count, Monitor& monitor) {
  Proposal last = assessed(start, count, monitor);
  for (int round = 0; round < kMostSteps && last.data.n_factors() > 0; ++round) {
    Proposal next = last;
    next.estimate.scales =
        last.data.values().colwise().norm().cast<double>().cwiseMax(std::sqrt(kFloatRounding));
    next = assessed(std::move(next), count, monitor);
    const double gain = last.goodness().excess() - next.goodness().excess();
    last = std::move(next);
    if (gain < kFinalGain * last.goodness().spread + (1 - kMending) * last.goodness().misfit())
      break;
  }
  return last;
}

}  // namespace

// With few rows the test could not tell factors from a graph's own leading eigenvectors. Among many
// nodes, factors correlate most pairs, and no sparse graph imitates them.
bool may_need_no_edges(const Proposal& best, const Job& job) {
  const Settings& settings = job.settings;
  const Dataset& data = best.data;
  return settings.n_factors != 0 && settings.node_scales != false &&
         settings.rules.required.empty() &&
         inference::GoodnessTest::has_rows_for_deviance(data.size(), data.n_samples()) &&
         (data.size() <= kCheapNodes ||
          !(has_sparse_correlations(best) || best.goodness().acceptable()));
}

std::optional<Proposal> by_factors_alone(const Proposal& best, const Job& job) {
  const Settings& settings = job.settings;
  const Proposal base = screened(best.data, best.screen, job);
  Proposal last = by_factor_analysis(base, settings.n_factors, job.monitor);
  if (last.data.n_factors() == 0 || !last.goodness().acceptable()) return std::nullopt;
  while (!settings.n_factors && last.data.n_factors() > 1) {
    Proposal fewer = by_factor_analysis(base, last.data.n_factors() - 1, job.monitor);
    if (!fewer.goodness().acceptable()) break;
    last = std::move(fewer);
  }
  last.is_alternated = true;
  return last;
}

// A graph that stands in for a factor is rejected, or is small and has weak edges. What stands out
// from matched moments that nearly fit, or in many directions, is wrong edges at hubs and clusters.
bool may_gain_by_factors(const Proposal& best, const Job& job) {
  if (job.settings.n_factors) return job.settings.n_factors > 0;
  const Index standing = best.assessment.factors.count();
  if (standing == kMostFactors || is_beyond_mending(best)) return false;
  if (best.method() == Method::moments)
    return best.goodness().misspecification() > 0 && !is_mended(best) && standing <= kFewFactors;
  return standing > 0 || best.goodness().misspecification() > 0 ||
         (best.data.size() <= kManyNodes && !has_clear_edges(best));
}

// The directions that stand out beside a model, and else the principal components. Those also
// serve if they hold most of the variance, as a graph absorbs nearly all of such a factor.
std::optional<data::Factors> likely_factors(const Proposal& best, const Job& job) {
  const std::optional<Index> wanted = job.settings.n_factors;
  const data::Factors& standing = best.assessment.factors;
  if (best.data.n_factors() > 0) return standing;
  const data::Factors leading =
      inference::principal_components(best.data, wanted.value_or(0), job.monitor);
  const double variance = best.data.without(leading, job.monitor).loadings().squaredNorm();
  if (standing.count() < wanted.value_or(1) || 2 * variance > static_cast<double>(best.data.size()))
    return leading.count() > 0 ? std::optional(leading) : std::nullopt;
  // One more than is wanted, as the graph's own leading eigenvector may be among them.
  return standing.first(wanted.value_or(kMostFactors) + 1);
}

Proposal beside_factors(const Proposal& best, const Job& job) {
  Proposal quick = with_settled_factors(best.data, best.misfit(), job);
  const bool is_promising = 2 * quick.misfit() <= best.misfit() || is_mended(quick);
  if (is_promising || job.settings.n_factors)
    return with_fewer_factors(alternated(tested(quick, job), job), job);
  return quick;
}

bool may_be_an_eigenvector(const Proposal& factored, const Proposal& plain) {
  return !inference::GoodnessTest::has_rows_for_deviance(plain.data.size(),
                                                         plain.data.n_samples()) &&
         plain.assessment.factors.count() == 0 && factored.has_few_edges() &&
         factored.model.complexity().edges > kLuckyEdges;
}

// The edges that stand in for a factor are many and weak. So a crowded graph that is rejected is
// first thinned by a high penalty, which then falls from round to round.
Proposal alternated(Proposal proposal, const Job& job) {
  Monitor& monitor = job.monitor;
  if (proposal.data.n_factors() == 0 || proposal.is_alternated) return proposal;
  const Vector& statistics = proposal.estimate.tests.statistics;
  const double kept = kCrowdedDegree / 2 * static_cast<double>(proposal.data.size());
  double penalty =
      proposal.is_crowded() && !proposal.goodness().acceptable()
          ? linalg::quantile_of(statistics, 1 - kept / static_cast<double>(statistics.size()))
          : 0;
  Proposal best = proposal;
  for (int round = 0; round < 5 * kMostRounds; ++round, penalty /= 2) {
    const bool is_thinned = penalty > proposal.rule().strict_penalty();
    const inference::EdgeRule rule =
        is_thinned ? proposal.rule({penalty, {}, {}}) : proposal.rule();
    const inference::Score before = proposal.assessment.score;
    proposal.estimate = proposal.fitter->refit(proposal.data, proposal.estimate, kWorkingGain);
    proposal = assessed(pruned(grown(proposal, rule, monitor), rule, monitor), monitor);
    if (proposal.criterion() <= best.criterion()) best = proposal;
    const double least = proposal.model.complexity().parameters() + proposal.goodness().misfit();
    const bool has_settled =
        !(std::abs(before.criterion() - proposal.criterion()) > kFinalGain * least);
    if (!is_thinned && (has_settled || is_out_of_reach(before, proposal, job))) break;
  }
  best.is_alternated = true;
  return best;
}

Proposal with_fewer_factors(Proposal proposal, const Job& job) {
  const std::optional<Index> wanted = job.settings.n_factors;
  while (proposal.data.n_factors() > wanted.value_or(1)) {
    Proposal fewer =
        alternated(assessed(proposal, proposal.data.n_factors() - 1, job.monitor), job);
    if (!wanted && !(fewer.criterion() < proposal.criterion())) break;
    proposal = std::move(fewer);
  }
  return proposal;
}

}  // namespace pgl::fit
