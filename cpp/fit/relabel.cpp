#include "fit/relabel.hpp"

namespace pgl::fit {

Graph relabelled(Graph graph, const std::vector<Index>& labels) {
  for (Edge& edge : graph) edge = pair_of(labels[edge.a], labels[edge.b], edge.weight);
  return sorted_pairs(std::move(graph), static_cast<Index>(labels.size()));
}

Settings in_root_order(Settings settings, const data::Root& root) {
  const std::vector<Index> places = root.places();
  settings.rules.forbidden = relabelled(std::move(settings.rules.forbidden), places);
  settings.rules.required = relabelled(std::move(settings.rules.required), places);
  if (settings.start) {
    settings.start->graph = relabelled(std::move(settings.start->graph), places);
    if (settings.start->scaled())
      settings.start->log_scales = settings.start->log_scales(root.nodes).eval();
  }
  if (settings.rules.chooses_signs) {
    Settings other = settings;
    other.rules.chooses_signs = false;
    other.has_open_signs = true;
    settings.without_signs = std::make_shared<Settings>(other);
    other.rules.is_signed = true;
    settings.with_signs = std::make_shared<Settings>(other);
  }
  return settings;
}

}  // namespace pgl::fit
