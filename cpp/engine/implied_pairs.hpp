// Candidates that the current graph suggests, beyond those that screening lists.
#pragma once

#include "graph/graph.hpp"

namespace pgl::engine {

// A missing edge (a, b) may have little correlation itself, but a is still correlated with b's
// neighbours. These are each node's few likeliest such pairs outside the graph, with the sign that
// their edge would have.
Graph implied_pairs(const Graph& graph, const Graph& correlated, Index n);

}  // namespace pgl::engine
