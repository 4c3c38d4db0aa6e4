// Finds the graph of a polynomial covariance from its square root.
//
// The covariance of white noise through a quadratic filter H is of degree four in the weights, and
// a hub's few large eigenvalues dominate it. Its root is H itself, wherever the filter is positive.
//
// Pairs two steps apart can have larger entries than neighbours, and a fit that starts from the
// largest takes them for the graph. So the search starts from all candidates alike, and holds the
// filter's curve while a lasso thins them.
#pragma once

#include "engine/simulation.hpp"
#include "engine/square_root.hpp"

namespace pgl::engine {

// A node's neighbours form a clique in S², so the edges of a square lie in triangles.
bool is_made_of_triangles(const Graph& graph, Index n);

// The curve at which a search holds the filter.
enum class Curve : std::uint8_t { plain, even };

// `rows` is a root of the correlations. `direction` is the sign that the entry of a positive edge
// is taken to have. The graph is a first guess: it still needs a weighted fit and tests.
CovarianceModel search_root(const Entries& root, const Floats& rows, Curve curve,
                            const GraphRules& rules, double direction, Monitor& monitor);

}  // namespace pgl::engine
