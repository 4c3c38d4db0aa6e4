// Finds the graph of a polynomial covariance among candidate pairs, by plain least squares.
//
// Pairs two steps apart can be more correlated than neighbours, and a fit that starts from the
// strongest pairs takes them for the graph. So the search starts from all candidates alike, and
// holds a filter that is nearly S². Under it the strong pairs can only be explained by two steps,
// and the weak odd part decides which nodes lie between them.
#pragma once

#include "engine/moment_match.hpp"

namespace pgl::engine {

// The pairs have their correlations as weights. `direction` is the sign that the correlation of a
// positive edge is taken to have. The graph is a first guess: it still needs a weighted fit and
// tests.
CovarianceModel search_moments(const Floats& root, double n_samples, const Graph& correlated,
                               bool is_signed, double direction, Monitor& monitor);

// A missing edge (a, b) may have little correlation itself, but a is still correlated with b's
// neighbours. These are each node's few likeliest such pairs, with the sign that their edge would
// have.
Graph implied_pairs(const Graph& graph, const Graph& correlated, Index n);

}  // namespace pgl::engine
