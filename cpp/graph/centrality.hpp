// Closeness and betweenness, along shortest paths in which an edge's length is 1 / |weight|.
#pragma once

#include <utility>

#include "common/monitor.hpp"
#include "graph/graph.hpp"

namespace pgl::graph {

// Closeness is the inverse of the mean distance to the nodes within reach, times their share of all
// other nodes (Wasserman and Faust). Betweenness is the mean, over the pairs of other nodes, of the
// share of their shortest paths that pass through the node.
std::pair<Vector, Vector> closeness_and_betweenness(const Graph& graph, Index n, Monitor& monitor);

}  // namespace pgl::graph
