// An elastic net of each node on its candidates, with a lasso of one standard error.
#pragma once

#include "common/monitor.hpp"
#include "screen/candidates.hpp"

namespace pgl::screen {

// Partial correlations, averaged over both ends of a pair. Under a diffusion, pairs two steps apart
// have negative ones, so in an unsigned fit the sign alone removes them.
struct NodewiseFit {
  Graph graph;
  Vector residual_variances;
};

// With the light ridge, and with the heavy one.
std::pair<NodewiseFit, NodewiseFit> fit_nodewise(const Floats& columns,
                                                 const Candidates& candidates, double lasso,
                                                 const GraphRules& rules, Monitor& monitor);

}  // namespace pgl::screen
