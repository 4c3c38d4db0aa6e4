// The eigenvalues of a sparse graph as a quadrature rule, by Lanczos's iteration on probe vectors.
#pragma once

#include "common/monitor.hpp"
#include "graph/shift.hpp"

namespace pgl::graph {

// Σ weights × g(nodes) estimates the sum of g over the eigenvalues. It is exact for quadratics.
struct Quadrature {
  Vector nodes;
  Vector weights;
};

struct Spectrum {
  Quadrature rule;  // from kLanes random probes, with ascending nodes
  // Just outside the extreme eigenvalues.
  double low = 0;
  double high = 0;
  // Only with few nodes. The rule is then the eigenvalues themselves.
  Matrix vectors;

  // n values that are spread as the eigenvalues are, from `low` to `high`.
  [[nodiscard]] Vector quantiles(Index n) const;
};

Spectrum spectrum_of(const Graph& graph, Index n, bool laplacian, Monitor& monitor);

// A more accurate rule. For few nodes the probes are all the unit vectors, so it has no sampling
// error.
Quadrature fine_quadrature(const Graph& graph, Index n, bool laplacian, Monitor& monitor);

}  // namespace pgl::graph
