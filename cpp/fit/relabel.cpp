#include "fit/relabel.hpp"

#include "spectral/shift.hpp"

namespace pgl::scoring {
namespace {

Graph relabelled(Graph graph, const std::vector<Index>& labels) {
  for (Edge& edge : graph) edge = pair_of(labels[edge.a], labels[edge.b], edge.weight);
  return sorted_pairs(std::move(graph), static_cast<Index>(labels.size()));
}

}  // namespace

Settings in_root_order(Settings settings, const moments::Root& root) {
  const std::vector<Index> places = root.places();
  settings.rules.forbidden = relabelled(std::move(settings.rules.forbidden), places);
  settings.rules.required = relabelled(std::move(settings.rules.required), places);
  // The engine takes only the edges of a start.
  if (settings.start) settings.start = Model{relabelled(settings.start->graph, places), {}, {}};
  return settings;
}

Solution in_given_order(Solution solution, const moments::Root& root) {
  Graph errors = solution.graph;
  for (Index e = 0; e < solution.errors.size(); ++e) errors[e].weight = solution.errors(e);
  solution.errors = sparse::weights_of(relabelled(std::move(errors), root.nodes));
  solution.graph = relabelled(std::move(solution.graph), root.nodes);
  solution.affinities = relabelled(std::move(solution.affinities), root.nodes);
  const std::vector<Index> places = root.places();
  solution.scales = solution.scales(places).eval();
  for (auto column : solution.loadings.colwise()) column = column(places).eval();
  return solution;
}

}  // namespace pgl::scoring
