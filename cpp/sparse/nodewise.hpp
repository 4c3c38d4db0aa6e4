// The engine's start: an elastic net of each node on its candidates.
#pragma once

#include "sparse/candidates.hpp"

namespace pgl::scoring::sparse {

constexpr Index kCandidates = 30;

struct NodewiseFit {
  Graph graph;  // partial correlations, averaged over both ends
  Vector residual_variances;
};

// Under a diffusion, pairs two steps apart have negative partial correlations, so in an
// unsigned fit the sign alone removes them. There are at most kCandidates for a node.
NodewiseFit fit_nodewise(const Floats& columns, const Candidates& candidates, double lasso,
                         double ridge, const GraphRules& rules, Monitor& monitor);

}  // namespace pgl::scoring::sparse
