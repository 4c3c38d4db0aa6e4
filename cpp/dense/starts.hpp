// First guesses of the graph, dense, and the cut that makes one sparse.
#pragma once

#include "dense/search.hpp"

namespace pgl::dense {

// The off-diagonal of U diag(values) Uᵀ, within the rules' signs, with norm 1.
Floats spectral_start(const Sample& sample, const GraphRules& rules, const Vector& values);

// The off-diagonal of ±(C + ridge × its median eigenvalue)⁻¹, with the sign that makes the largest
// entries positive.
Floats precision_start(const Sample& sample, const GraphRules& rules, double ridge);

// The rules with the decoy's edges forbidden. An even filter splits a bipartite graph in two, so
// where the decoy falls into large parts, all pairs within a part are forbidden.
GraphRules rules_away_from(const Graph& decoy, GraphRules rules, Index n);

// The graph as a matrix with norm 1.
Floats dense_start(const Graph& graph, Index n);

// The entries above `cut` times the peaks of their row and column, and those that the rules
// require.
Graph strong_edges(const Floats& guess, const GraphRules& rules, double cut = kStandsOut,
                   Index edges_per_node = kSparseStart);

}  // namespace pgl::dense
