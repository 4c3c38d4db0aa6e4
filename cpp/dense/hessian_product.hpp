#pragma once

#include <utility>
#include <vector>

#include "dense/geometry.hpp"

namespace pgl::dense {

// The Fisher information as an operator: a sparse product, two half products and a product sampled
// on the edges. Single precision is enough, as it only steers steps.
class HessianProduct {
 public:
  HessianProduct(Index n, bool laplacian);

  // `geometry` must outlive the products.
  void update(const Geometry& geometry, const Matrix& coordinates);

  // The Hessian's diagonal for every pair of nodes, less a small cross term. A product
  // overwrites it.
  const Floats& pair_curvatures();

  // The Hessian's diagonal for the node scales, before the filter's share is removed.
  [[nodiscard]] Vector scale_curvatures() const;

  void set_pairs(const Graph& pairs);

  // x holds the pairs, then the scales if the geometry has them.
  Vector times(const Vector& x);

 private:
  void spread(const Vector& x);
  void weigh();
  void sample_pairs(Vector& result);

  bool laplacian_;
  const Geometry* geometry_ = nullptr;
  Graph pairs_;
  std::vector<std::vector<std::pair<Index, Index>>> neighbours_;  // (node, pair)
  Floats coordinates_;
  Floats kernel_;
  Floats wide_;        // Vᵀ times something
  Floats edge_part_;   // Vᵀ Δ V, then G ∘ X
  Floats scale_part_;  // Vᵀ E V, then F ∘ X
};

}  // namespace pgl::dense
