// How the whitened covariance moves with the model. In the graph's eigenbasis a change Δ of S and
// a change E of log D move it by
//     X = G ∘ (Vᵀ Δ V) + F ∘ (Vᵀ E V),
//     G_ij = (f_i − f_j) / ((λ_i − λ_j) √(f_i f_j)),    F_ij = √(f_i / f_j) + √(f_j / f_i).
// The loss falls by ⟨residual, X⟩ and its Fisher information is ‖X‖², once the part of diag(X)
// that a refitted filter takes back is removed.
#pragma once

#include "graph/filter.hpp"

namespace pgl::dense {

struct Geometry {
  explicit Geometry(Index n) : edge_kernel(n, n) {}

  void update(const Vector& eigenvalues, const Filter& filter, bool with_scales);

  [[nodiscard]] double scale_kernel(Index i, Index j) const {
    return root(i) * inverse_root(j) + root(j) * inverse_root(i);
  }

  Matrix edge_kernel;  // G
  Vector root;         // √f
  Vector inverse_root;
  // Orthonormal columns: the changes of diag(X) that the filter absorbs. The two that merely
  // rescale S or D are left out, which pins those free scales.
  Matrix filter_space;
  bool scaled = false;
  int degree = 0;
  bool polynomial = true;  // G∘G then has rank 2 degree − 1 at most
};

}  // namespace pgl::dense
