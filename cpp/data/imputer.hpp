// What a Gaussian of mean zero says about the gaps in a row.
#pragma once

#include <vector>

#include "common/monitor.hpp"
#include "data/submatrix.hpp"

namespace pgl::data {

// With Θ the precision and m the gaps, x_m given the rest has covariance Θ_mm⁻¹ and mean
// −Θ_mm⁻¹ (Θ z)_m, where z is the row with zeros in its gaps. So one product serves a whole chunk,
// and each row factors only a matrix the size of its gaps.
class Imputer {
 public:
  Imputer(const Matrix& precision, Monitor& monitor) : precision_(precision), monitor_(monitor) {}

  // For each column of `chunk`: the squared Mahalanobis distance of the values that are there,
  // and their number. The chunk is overwritten.
  void measure(Matrix& chunk, Eigen::Ref<Vector> distances, Eigen::Ref<Vector> counts);

  // Fills the gaps with their means, and adds their weighted covariances to the lower triangle of
  // `doubt`.
  void fill(Matrix& chunk, const Eigen::Ref<const Vector>& weights, Matrix& doubt);

 private:
  void open(Matrix& chunk);
  bool move_to(Index row);

  const Matrix& precision_;
  Monitor& monitor_;
  Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> absent_;
  Matrix pull_;  // Θ z
  std::vector<Index> gaps_;
  Submatrix block_;  // Θ_mm = L Lᵀ
  Vector shift_;     // L⁻¹ (Θ z)_m
};

}  // namespace pgl::data
