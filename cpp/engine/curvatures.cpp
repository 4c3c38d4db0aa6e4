#include "engine/curvatures.hpp"

#include <Eigen/Geometry>
#include <array>

namespace pgl::engine {
namespace {

// c_(i+j+1)
Matrix joins_of(const Vector& coefficients) {
  const Index side = coefficients.size();
  Matrix joins = Matrix::Zero(side, side);
  for (Index i = 0; i + 1 < side; ++i)
    joins.col(i).head(side - 1 - i) = coefficients.tail(side - 1 - i);
  return joins;
}

double trace_of_product(const Matrix& left, const Matrix& right) {
  return left.cwiseProduct(right.transpose()).sum();
}

}  // namespace

Information Curvatures::rough(const Graph& pairs) const {
  const Index side = coefficients.size();
  const Matrix joins = joins_of(coefficients);
  const auto squares = [&](const Matrix& grams) {
    Matrix joined(grams.rows(), n_nodes);
    Matrix half(side, side);
    for (Index a = 0; a < n_nodes; ++a) {
      half = joins.lazyProduct(grams.col(a).reshaped(side, side));
      joined.col(a).reshaped(side, side) = half.lazyProduct(joins);
    }
    Vector found(pairs.size());
    for (Index e = 0; e < found.size(); ++e)
      found(e) = std::max(2 * joined.col(pairs[e].a).dot(grams.col(pairs[e].b)), kRounding);
    return found;
  };
  return {squares(of_weighting), 2 * squares(of_data)};
}

NetInformation Curvatures::net(const Graph& pairs, bool free_scales) const {
  // The changes by the two log scales and by the weight, in the basis of all the u and v.
  const Index side = coefficients.size();
  std::array<Matrix, 3> changes;
  changes.fill(Matrix::Zero(2 * side, 2 * side));
  changes[0].col(0).head(side) = changes[1].col(side).tail(side) = coefficients;
  changes[2].topRightCorner(side, side) = joins_of(coefficients);
  for (Matrix& change : changes) change += Matrix(change.transpose());

  NetInformation found{{Vector(pairs.size()), Vector(pairs.size())}, Matrix(2, pairs.size())};
  const auto examine = [&](Index e, Matrix& gram, std::array<Matrix, 3>& images) {
    const auto load = [&](const Matrix& grams) {
      const auto cross = grams.col(n_nodes + e).reshaped(side, side);
      gram << grams.col(pairs[e].a).reshaped(side, side), cross, cross.transpose(),
          grams.col(pairs[e].b).reshaped(side, side);
      for (std::size_t k = 0; k < 3; ++k) images[k] = changes[k].lazyProduct(gram);
    };
    load(of_weighting);
    Eigen::Matrix3d hessian;
    for (int k = 0; k < 9; ++k) hessian(k) = trace_of_product(images[k % 3], images[k / 3]);
    hessian.diagonal().array() += kFloatRounding * hessian.diagonal().array() + kRounding;
    // The cofactors give the change of the weight, with the best changes of the scales.
    Eigen::Vector3d shares =
        free_scales ? hessian.col(0).cross(hessian.col(1)) : Eigen::Vector3d::UnitZ();
    shares /= shares(2);
    found.offsets.col(e) = shares.head(2);
    found.curvature(e) = std::max(hessian.col(2).dot(shares), kRounding);
    load(of_data);
    images[2] += shares(0) * images[0] + shares(1) * images[1];
    found.slope_variance(e) = std::max(2 * trace_of_product(images[2], images[2]), kRounding);
  };
  linalg::in_shares(found.curvature.size(), 256 * side * side * side,
                    [&](Index first, Index count) {
                      Matrix gram(2 * side, 2 * side);
                      std::array<Matrix, 3> images;
                      for (Index e = first; e < first + count; ++e) examine(e, gram, images);
                    });
  return found;
}

Vector Curvatures::of_log_scales() const {
  const auto grams = of_weighting.leftCols(n_nodes);
  const Matrix outer = coefficients.lazyProduct(coefficients.transpose());
  const Vector squares = grams.transpose().lazyProduct(outer.reshaped());
  return (4 * squares.cwiseProduct(grams.row(0).transpose())).cwiseMax(1.0);
}

}  // namespace pgl::engine
