// Chebyshev polynomials of a sparse shift operator, applied to rows.
#pragma once

#include <utility>

#include "common/monitor.hpp"
#include "graph/shift.hpp"

namespace pgl::graph {

// The graph's adjacency or Laplacian, with the range of its eigenvalues mapped to [−1, 1].
class Chebyshev {
 public:
  Chebyshev(const Graph& graph, Index n, bool laplacian, double low, double high);

  // rows ← rows × diag(scales) p diag(scales), for the polynomial p with these coefficients.
  // `rows` has a column for each node, and a multiple of kLanes rows.
  void apply(const Vector& coefficients, const Vector& scales, Floats& rows,
             Monitor& monitor) const;
  void apply(const Vector& coefficients, const Vector& scales, Matrix& rows,
             Monitor& monitor) const;

  // tr(Z T_k Zᵀ) for k up to 2 × steps, where Z = rows × diag(scales).
  [[nodiscard]] Vector moments(const Floats& rows, const Vector& scales, Index steps,
                               Monitor& monitor) const;

  // The polynomial's diagonal, and its entries on the graph's edges.
  [[nodiscard]] std::pair<Vector, Vector> on_edges(const Vector& coefficients,
                                                   Monitor& monitor) const;

 private:
  template <class Scalar, class Visit>
  void recur(const MatrixOf<Scalar>& rows, const Vector& scales, Index steps, Monitor& monitor,
             const Visit& visit) const;
  template <class Scalar>
  void apply_in(const Vector& coefficients, const Vector& scales, MatrixOf<Scalar>& rows,
                Monitor& monitor) const;

  Shift shift_;
  double factor_;  // the mapped operator is factor × shift + offset × I
  double offset_;
};

}  // namespace pgl::graph
