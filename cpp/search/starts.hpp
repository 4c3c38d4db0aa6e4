// First guesses of the graph, dense, and the cut that makes one sparse.
#pragma once

#include <utility>

#include "model/likelihood.hpp"
#include "search/search.hpp"

namespace pgl::scoring {

// The off-diagonal of U diag(values) Uᵀ, within the rules' signs, with norm 1.
Floats spectral_start(const Sample& sample, const GraphRules& rules, const Vector& values);

enum class Sign : std::uint8_t { leading, opposite };

// The off-diagonal of ±(C + ridge × its median eigenvalue)⁻¹. The leading sign makes the largest
// entries positive.
Floats precision_start(const Sample& sample, const GraphRules& rules, double ridge, Sign sign);

enum class Reassignment : std::uint8_t {
  by_rank,    // in the order of their variances
  with_twin,  // the worst one swaps with the eigenvector that lies on the same nodes
};

// Swapping eigenvalues keeps a graph commuting with the covariance, and on symmetric branches keeps
// it sparse too. This reassigns them among the eigenvectors whose variance the filter misses.
// Empty if there are no such eigenvectors.
Floats reassigned_start(const Likelihood& likelihood, const Evaluation& evaluation,
                        Reassignment reassignment);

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
