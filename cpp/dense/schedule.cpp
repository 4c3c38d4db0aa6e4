#include "dense/schedule.hpp"

#include "dense/start_maker.hpp"

namespace pgl::dense {

Candidate best_of_starts(SampleCache& cache, Refiner& refiner, const Limits& limits,
                         const std::optional<Model>& given, int budget, Monitor& monitor) {
  const Index n = cache.size();
  Multistart starts(cache, refiner, Penalties::for_data(n, cache.n_samples()));
  StartMaker make(cache, limits, starts, monitor);

  const Wanted wanted = [&] {
    monitor.advance(std::min(1.0, 1.0 * starts.entries() / budget));
    if (starts.entries() >= budget || starts.convincing()) return false;
    // Real tables need node scales, and no start brings them onto the model. With few rows a wrong
    // graph looks the same, so small graphs, whose starts are cheap, go on.
    const bool approximate = starts.leads_scaled() && !make.standardised() && n > kFewNodes / 2;
    const int patience = budget / (starts.acceptable() ? 4 : approximate ? 2 : 1);
    return starts.entries_since_best() < std::max(patience, 1);
  };
  // The winner is rejected, and its family is kin to that of a structural equation.
  const auto may_be_structural = [&] {
    return make.plain() && n <= kManyNodes && !limits.rules.laplacian && starts.has_winner() &&
           !starts.acceptable() && starts.best().fit.model.family.side != Side::covariance;
  };

  if (given) make.given(*given);
  if (make.plain() && wanted()) make.plain_search(power(0.5), {});
  if (make.scaled() && wanted()) make.inverse(true);
  if (wanted()) make.other_scaling();
  if (make.plain() && wanted()) make.inverse(false);
  if (make.scaled() && wanted()) make.scaled_search(power(0.5), kScaledPlan);
  for (const ImpliedPlan& plan : kImpliedPlans) {
    if (make.doubts_units() && wanted()) make.implied_search(plan);
  }
  if (may_be_structural() && wanted()) make.structural(power(-1));
  if (make.plain() && wanted()) make.search_excluding_find(power(0.5), {});
  for (int round = 0; wanted() && round < budget; ++round)
    make.variation(round, round % 2 == 0 && may_be_structural(), wanted);
  if (!starts.convincing()) make.without_edges();
  return starts.best();
}

}  // namespace pgl::dense
