// Between the caller's order of nodes and that of the root, in which the solver works.
#pragma once

#include "data/root.hpp"
#include "fit/settings.hpp"

namespace pgl::fit {

// With each node replaced by its label, in the order of the new pairs.
Graph relabelled(Graph graph, const std::vector<Index>& labels);

Settings in_root_order(Settings settings, const data::Root& root);

}  // namespace pgl::fit
