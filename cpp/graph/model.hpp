// A graph with its filter and node scales: Σ = D f(S) D, in the standard units of the data.
#pragma once

#include "common/monitor.hpp"
#include "graph/filter.hpp"

namespace pgl::graph {

// How many numbers of each kind a model fits.
struct Complexity {
  double edges = 0;
  double degree = 0;
  double scales = 0;

  // The graph's scale, and that of the node scales, belong to the filter.
  [[nodiscard]] double parameters() const {
    return (edges > 0 ? edges + degree : 1) + std::max(scales - 1, 0.0);
  }
};

struct Model {
  Graph graph;  // with a largest weight of 1
  bool laplacian = false;
  Filter filter;
  Vector scales;        // diag(D)
  bool scaled = false;  // otherwise the scales are all equal in the data's own units
  Vector eigenvalues;   // of the shift operator, ascending
  Vector variances;     // of D⁻¹ x along each eigenvector, which the filter was fitted to
  // The eigenvectors in rows, if the dense methods have them. Otherwise the side is not the log's.
  Matrix coordinates;

  [[nodiscard]] bool is_dense() const { return coordinates.size() > 0; }
  [[nodiscard]] Complexity complexity() const;
  [[nodiscard]] double log_det() const;

  // H with Hᵀ H = Σ to the power 1 or −1. Only a dense model has it.
  [[nodiscard]] Matrix root(int power) const;

  // K = Z Σ⁻¹ Zᵀ, the inner products of rows under the model. For a root Z of C it is no larger
  // than Z, and has the eigenvalues of the whitened covariance.
  [[nodiscard]] Floats inner_products(const Floats& rows, Monitor& monitor) const;
};

// left rightᵀ, which is known to be symmetric.
Floats symmetric_product(const Floats& left, const Floats& right, Monitor& monitor);

}  // namespace pgl::graph
