// The inverse of D f(S) D + F Fᵀ as an operator, by sparse products and Woodbury's identity.
#pragma once

#include "graph/filter.hpp"
#include "graph/polynomial.hpp"

namespace pgl::graph {

class Precision {
 public:
  // The filter is on the precision's side or the covariance's. `scales` is the diagonal of D.
  Precision(Graph graph, bool laplacian, Filter filter, const Vector& scales, Matrix loadings,
            Monitor& monitor);

  // Both have a column for each node.
  [[nodiscard]] Matrix times(ConstView rows, Monitor& monitor) const;

  // An estimate beyond about a thousand nodes: see fine_quadrature.
  [[nodiscard]] double log_det(Monitor& monitor) const;

  [[nodiscard]] Vector diagonal(Monitor& monitor) const;

  // That of each edge's two nodes, given all the others.
  [[nodiscard]] Vector partial_correlations(Monitor& monitor) const;

  // As N × N matrices.
  [[nodiscard]] Matrix matrix(Monitor& monitor) const;
  [[nodiscard]] Matrix inverse(Monitor& monitor) const;

 private:
  // A polynomial of the graph between two diagonal matrices. These leave out the loadings.
  struct Scaled {
    Vector series;
    Vector scales;
  };
  [[nodiscard]] Matrix graph_times(const Scaled& scaled, ConstView rows, Monitor& monitor) const;
  [[nodiscard]] Matrix graph_rows(const Scaled& scaled, Index first, Monitor& monitor) const;
  [[nodiscard]] Matrix graph_matrix(const Scaled& scaled, Monitor& monitor) const;
  // The diagonal of the graph's precision, and its entries on the edges.
  [[nodiscard]] std::pair<Vector, Vector> on_edges(Monitor& monitor) const;

  Graph graph_;
  bool laplacian_;
  Filter filter_;
  Scaled precision_;
  Matrix loadings_;
  Chebyshev chebyshev_;
  Matrix correction_;  // the precision is the graph's, less correctionᵀ correction
  double core_log_det_ = 0;
};

}  // namespace pgl::graph
