// First guesses of the graph, dense, and the cut that makes one sparse.
#pragma once

#include <utility>

#include "search/search.hpp"

namespace pgl::scoring {

// The off-diagonal of U diag(values) Uᵀ, within the rules' signs, with norm 1.
Floats spectral_start(const Sample& sample, const GraphRules& rules, const Vector& values);

// The off-diagonal of ±(C + ridge × its median eigenvalue)⁻¹, with the sign that makes the largest
// entries positive.
Floats precision_start(const Sample& sample, const GraphRules& rules, double ridge);

// Splits a graph's edges into a strong and a weak class, where the weights fall in two groups.
std::pair<Graph, Graph> split_by_weight(const Graph& graph);

// The rules with the decoy's edges forbidden. An even filter splits a bipartite graph in two, so
// where the decoy falls into large parts, all pairs within a part are forbidden.
GraphRules rules_away_from(const Graph& decoy, GraphRules rules, Index n);

// The graph as a matrix with norm 1.
Floats dense_start(const Graph& graph, Index n);

// An edge of a start has at least this share of the peaks of its row and column.
constexpr double kStandsOut = 0.15;
// A start that is to stay sparse takes only the entries with this share.
constexpr double kClearest = 0.4;
// Edges per node that a start may have. Scoring adds more where they are needed.
constexpr Index kSparseStart = 7;
constexpr Index kDenseStart = 30;

// The entries above `cut` times the peaks of their row and column, and those that the rules
// require.
Graph strong_edges(const Floats& guess, const GraphRules& rules, double cut = kStandsOut,
                   Index edges_per_node = kSparseStart);

}  // namespace pgl::scoring
