#include "fit/relabel.hpp"

namespace pgl::fit {
namespace {

Graph relabelled(Graph graph, const std::vector<Index>& labels) {
  for (Edge& edge : graph) edge = pair_of(labels[edge.a], labels[edge.b], edge.weight);
  return sorted_pairs(std::move(graph), static_cast<Index>(labels.size()));
}

}  // namespace

Settings in_root_order(Settings settings, const data::Root& root) {
  const std::vector<Index> places = root.places();
  settings.rules.forbidden = relabelled(std::move(settings.rules.forbidden), places);
  settings.rules.required = relabelled(std::move(settings.rules.required), places);
  if (settings.start) {
    settings.start->graph = relabelled(std::move(settings.start->graph), places);
    if (settings.start->scaled())
      settings.start->log_scales = settings.start->log_scales(root.nodes).eval();
  }
  return settings;
}

Solution in_given_order(Solution solution, const data::Root& root) {
  if (solution.errors.size() > 0)
    solution.errors =
        weights_of(relabelled(with_weights(solution.graph, solution.errors), root.nodes));
  for (Graph* pairs : {&solution.graph, &solution.runners_up, &solution.affinities})
    *pairs = relabelled(std::move(*pairs), root.nodes);
  const std::vector<Index> places = root.places();
  solution.scales = solution.scales(places).eval();
  for (auto column : solution.loadings.colwise()) column = column(places).eval();
  for (Matrix* matrix : {&solution.covariance, &solution.precision}) {
    if (matrix->size() > 0) *matrix = (*matrix)(places, places).eval();
  }
  return solution;
}

}  // namespace pgl::fit
