// Factors and inverts one principal submatrix after another.
#pragma once

#include <vector>

#include "linalg/types.hpp"

namespace pgl::data {

// There is one for each row of data, most with tens of indices. At such sizes LAPACK spends most
// of its time on packing and on its threads, so they go through a small tiled kernel.
class Submatrix {
 public:
  // Factors symmetric(indices, indices) as L Lᵀ; the indices ascend. False unless it is definite.
  [[nodiscard]] bool factor(const Matrix& symmetric, const std::vector<Index>& indices);

  [[nodiscard]] const std::vector<Index>& indices() const { return indices_; }
  [[nodiscard]] auto lower() const { return factor_.topLeftCorner(size(), size()); }

  // Adds weight × the inverse to the lower triangle of total(indices, indices).
  void add_inverse(double weight, Matrix& total);

 private:
  [[nodiscard]] Index size() const { return static_cast<Index>(indices_.size()); }
  [[nodiscard]] bool tiled() const;
  void invert();

  std::vector<Index> indices_;
  Matrix factor_;  // if tiled, padded with the identity to whole tiles
  Matrix root_;    // L⁻ᵀ
  Matrix inverse_;
  bool inverted_ = false;
};

}  // namespace pgl::data
