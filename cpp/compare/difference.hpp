// The difference between two groups' edge weights, to first order about a model of both.
//
// With Σ = D f(S) D + F Fᵀ and S = V Λ Vᵀ, a change ΔS changes the whitened covariance, in the
// basis V, by G ∘ (Vᵀ ΔS V). G holds the divided differences of f, over √(f f′). Inverting that
// turns a difference of covariances into one of direct links, where partial correlations would
// differ over whole neighbourhoods.
#pragma once

#include "graph/filter.hpp"

namespace pgl::compare {

// Whatever does not depend on which row is in which group.
struct Difference {
  using Floats = MatrixOf<float>;

  // `data` has a column for each centred row. The filter's response is at the graph's eigenvalues.
  static Difference about(const Matrix& adjacency, const Filter& filter, const Vector& scales,
                          const Matrix& loadings, ConstView data);

  // The second group's weights less the first's, times the root of their rows' worth. `contrast`
  // weighs the rows and sums to zero: it is positive for the second group. The pairs come in
  // ascending order, and last is the difference of all edges at once.
  [[nodiscard]] Eigen::VectorXf estimate(const Vector& contrast) const;

  Floats rows;   // whitened, in the basis V, one in each column
  Floats total;  // their sum of squares and products
  Floats vectors;
  Floats gains;  // 1 / G
  // A change δ of the nodes' scales changes the whitened covariance by Pᵀ δ Q and its transpose.
  Floats whitener;
  Floats response;
  // That δ is `unscale` times the diagonal of V (probe ∘ change) Vᵀ.
  Floats probe;
  Floats unscale;
  Floats graph;
};

// The factors for the nodes that make the rows likeliest under a precision. Equal variances would
// not do: their noise breaks the near-equalities between close columns.
Vector matching_scales(ConstView data, const Matrix& precision);

}  // namespace pgl::compare
