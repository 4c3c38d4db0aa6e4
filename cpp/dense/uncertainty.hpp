#pragma once

#include "common/monitor.hpp"
#include "graph/filter.hpp"

namespace pgl::dense {

// The standard error of each edge's weight, from the inverse Fisher information, given the edges
// and the family. The graph's scale is free, so these are the errors of the weights once their
// sum of absolute values is fixed. Takes edges² numbers of memory.
Vector standard_errors(const Graph& graph, Index n_nodes, bool laplacian, bool scaled,
                       Filter filter, double n_samples, Monitor& monitor);

}  // namespace pgl::dense
