#include "screen/screen.hpp"

#include "linalg/parallel.hpp"

namespace pgl::screen {

Screen screen_pairs(const data::Dataset& data, GraphRules rules, const TileSharer* sharer,
                    Monitor& monitor) {
  const double error = 1 / std::sqrt(data.n_samples());
  monitor.report_share("finding candidates", 0.35);
  const Pass pass{kCandidates, -HUGE_VAL, kCorrelatedZ * error};
  const Candidates candidates =
      strongest_products(data.values(), pass, {data.n_samples(), rules, sharer, monitor});

  // Where the precision rises with the graph, as in some Markov fields, neighbours are opposed, so
  // the strong correlations are negative. The cube of one from noise has the variance 15 / R³.
  const double noise = static_cast<double>(data.size()) * std::sqrt(7.5 * std::pow(error, 6));
  if (!rules.is_signed && !rules.laplacian && !rules.falling &&
      candidates.cubes() < -kAcceptableZ * noise && monitor.poll()) {
    rules.falling = true;
    return screen_pairs(data, std::move(rules), sharer, monitor);
  }
  monitor.report_share("fitting edges", 0.05);
  auto [light, heavy] = fit_nodewise(data.values(), candidates, error, rules, monitor);
  return {rules, candidates.pairs(), candidates.n_counted(), std::move(light),
          std::move(heavy.graph)};
}

Graph screen_widely(const data::Dataset& data, GraphRules rules, const TileSharer* sharer,
                    Monitor& monitor) {
  monitor.report_share("finding more candidates", 0.2);
  rules.is_signed = true;
  const Pass pass{kWideCandidates, kCorrelatedZ / std::sqrt(data.n_samples()), 1};
  Graph pairs =
      strongest_products(data.values(), pass, {data.n_samples(), rules, sharer, monitor}).pairs();
  linalg::polled_for(static_cast<Index>(pairs.size()), 2 * data.values().rows(), monitor,
                     [&](Index e) { pairs[e].weight = data.correlation(pairs[e].a, pairs[e].b); });
  return pairs;
}

Graph screen_residuals(const Columns& residuals, const PassContext& context) {
  context.monitor.report_share("finding more candidates", 0.5);
  const double least = kWorkingShare * kCorrelatedZ / std::sqrt(context.n_samples);
  return strongest_pairs(residuals, {kCandidates / 3, least, 1}, context);
}

}  // namespace pgl::screen
