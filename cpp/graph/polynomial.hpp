// Chebyshev polynomials of a sparse shift operator, applied to rows.
#pragma once

#include <utility>

#include "common/monitor.hpp"
#include "graph/shift.hpp"
#include "linalg/strips.hpp"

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

  // rows × p × diag(scales). It holds a copy of the operator.
  [[nodiscard]] linalg::StripSource filtered(const linalg::StripSource& rows,
                                             const Vector& coefficients,
                                             const Vector& scales) const;

  // tr(Z T_k Zᵀ) for k up to 2 × steps, for the rows Z.
  [[nodiscard]] Vector moments(const linalg::StripSource& rows, Index steps,
                               Monitor& monitor) const;

  // The polynomial's diagonal, and its entries on the graph's edges.
  [[nodiscard]] std::pair<Vector, Vector> on_edges(const Vector& coefficients,
                                                   Monitor& monitor) const;

 private:
  // Calls take(a, values) with each node's lanes of a strip times the polynomial. `spare` holds two
  // strips, and `take` may overwrite the node's lanes in the given one.
  template <class Scalar, class Take>
  void times_strip(const Vector& coefficients, const Scalar* strip, Scalar* spare,
                   const Take& take) const;
  template <class Scalar>
  void apply_in(const Vector& coefficients, const Vector& scales, MatrixOf<Scalar>& rows,
                Monitor& monitor) const;

  Shift shift_;
  double factor_;  // the mapped operator is factor × shift + offset × I
  double offset_;
};

}  // namespace pgl::graph
