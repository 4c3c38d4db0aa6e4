#include "dense/hessian_product.hpp"

#include <algorithm>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::dense {
namespace {

using linalg::Op;

// The kernel is clipped here, so that sums of its squares stay finite.
constexpr double kHuge = 1e14;

inline float dot(const float* x, const float* y, Index n) {
  float sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index i = 0; i < n; ++i) sum += x[i] * y[i];
  return sum;
}

}  // namespace

HessianProduct::HessianProduct(Index n, bool laplacian)
    : laplacian_(laplacian),
      neighbours_(n),
      coordinates_(n, n),
      kernel_(n, n),
      wide_(n, n),
      edge_part_(n, n) {}

void HessianProduct::update(const Geometry& geometry, const Matrix& coordinates) {
  const Index n = coordinates.rows();
  geometry_ = &geometry;
  if (geometry.scaled) scale_part_.resize(n, n);
  linalg::parallel_for(n, 3 * n, [&](Index j) {
    const double* const from = coordinates.col(j).data();
    float* const to = coordinates_.col(j).data();
    for (Index i = 0; i < n; ++i) {
      to[i] = static_cast<float>(std::abs(from[i]) < kTiny ? 0.0 : from[i]);
    }
    kernel_.col(j) = geometry.edge_kernel.col(j).cwiseMin(kHuge).cwiseMax(-kHuge).cast<float>();
  });
}

// With P = (V∘V) (G∘G) (V∘V)ᵀ it is 2 P_ab, and P_aa + P_bb more for a Laplacian.
const Floats& HessianProduct::pair_curvatures() {
  const Index n = coordinates_.rows();
  Floats squares(n, n);
  linalg::parallel_for(n, 4 * n, [&](Index j) {
    squares.col(j) = coordinates_.col(j).array().square() + static_cast<float>(kTiny);
    edge_part_.col(j) = 2 * kernel_.col(j).cwiseAbs2();
  });
  linalg::multiply(Op::plain, edge_part_, Op::plain, squares, wide_);
  linalg::multiply_symmetric(Op::transposed, squares, Op::plain, wide_, edge_part_);
  if (laplacian_) {
    const Eigen::ArrayXf own = edge_part_.diagonal() / 2;
    for (Index j = 0; j < n; ++j)
      edge_part_.col(j).array() = 2 * edge_part_.col(j).array() + own + own(j);
  }
  return edge_part_;
}

Vector HessianProduct::scale_curvatures() const {
  const Vector up = geometry_->root.cwiseAbs2();
  const Vector down = geometry_->inverse_root.cwiseAbs2();
  Vector result(up.size());
  for (Index c = 0; c < result.size(); ++c) {
    const Vector squares = coordinates_.col(c).cast<double>().cwiseAbs2();
    result(c) = 2 * (1 + squares.dot(up) * squares.dot(down));
  }
  return result;
}

void HessianProduct::set_pairs(const Graph& pairs) {
  pairs_ = pairs;
  for (auto& list : neighbours_) list.clear();
  for (Index e = 0; e < static_cast<Index>(pairs.size()); ++e) {
    neighbours_[pairs[e].a].emplace_back(pairs[e].b, e);
    neighbours_[pairs[e].b].emplace_back(pairs[e].a, e);
  }
}

// Takes the changes x into the eigenbasis. Only lower triangles are filled.
void HessianProduct::spread(const Vector& x) {
  const Index n = coordinates_.rows();
  const Index cost = n * (2 + 2 * static_cast<Index>(pairs_.size()) / n);
  linalg::parallel_for(n, cost, [&](Index node) {
    float* const out = wide_.col(node).data();
    std::fill(out, out + n, 0.0F);
    const auto add = [&](float weight, Index other) {
      const float* const in = coordinates_.col(other).data();
      for (Index i = 0; i < n; ++i) out[i] += weight * in[i];
    };
    float total = 0;
    for (const auto& [other, pair] : neighbours_[node]) {
      const auto weight = static_cast<float>(x(pair));
      total += weight;
      if (weight != 0) add(laplacian_ ? -weight : weight, other);
    }
    if (laplacian_) add(total, node);
  });
  linalg::multiply_lower(Op::plain, wide_, Op::transposed, coordinates_, edge_part_);
  if (geometry_->scaled) {
    wide_ = coordinates_ * x.tail(n).cast<float>().asDiagonal();
    linalg::multiply_lower(Op::plain, wide_, Op::transposed, coordinates_, scale_part_);
  }
}

// Forms X and multiplies it by each kernel again. The diagonals are halved, so that each
// symmetric result is L + Lᵀ for the lower triangle L that is kept.
void HessianProduct::weigh() {
  const Index n = coordinates_.rows();
  const bool scaled = geometry_->scaled;
  Vector diagonal = kernel_.diagonal().cwiseProduct(edge_part_.diagonal()).cast<double>();
  if (scaled) diagonal += 2 * scale_part_.diagonal().cast<double>();
  const Matrix& space = geometry_->filter_space;
  const Vector absorbed = space.transpose().lazyProduct(diagonal);
  diagonal -= space.lazyProduct(absorbed);

  const Eigen::VectorXf up = geometry_->root.cast<float>();
  const Eigen::VectorXf down = geometry_->inverse_root.cast<float>();
  linalg::parallel_for(n, n, [&](Index j) {
    const float* const g = kernel_.col(j).data();
    float* const edges = edge_part_.col(j).data();
    edges[j] = g[j] * static_cast<float>(diagonal(j)) / 2;
    if (!scaled) {
      for (Index i = j + 1; i < n; ++i) edges[i] *= g[i] * g[i];
      return;
    }
    float* const scales = scale_part_.col(j).data();
    scales[j] = static_cast<float>(diagonal(j));
#pragma omp simd
    for (Index i = j + 1; i < n; ++i) {
      const float f = up.data()[i] * down.data()[j] + up.data()[j] * down.data()[i];
      const float change = g[i] * edges[i] + f * scales[i];
      edges[i] = g[i] * change;
      scales[i] = f * change;
    }
  });
}

// Takes the weighed changes back to the nodes, at the pairs and the diagonal only.
void HessianProduct::sample_pairs(Vector& result) {
  const Index n = coordinates_.rows();
  const auto count = static_cast<Index>(pairs_.size());
  const auto form = [&](Index a, Index b) {
    return static_cast<double>(dot(coordinates_.col(a).data(), wide_.col(b).data(), n));
  };
  const auto apply = [&](const Floats& lower) {
    linalg::parallel_for(n, n, [&](Index j) { wide_.col(j) = coordinates_.col(j); });
    linalg::multiply_by_lower(lower, wide_);
  };
  apply(edge_part_);
  linalg::parallel_for(count, 2 * n, [&](Index e) {
    const Index a = pairs_[e].a;
    const Index b = pairs_[e].b;
    const double across = form(a, b) + form(b, a);
    result(e) = 2 * (laplacian_ ? form(a, a) + form(b, b) - across : across);
  });
  if (geometry_->scaled) {
    apply(scale_part_);
    linalg::parallel_for(n, n, [&](Index c) { result(count + c) = 2 * form(c, c); });
  }
}

Vector HessianProduct::times(const Vector& x) {
  // Scaled to one, so that tiny steps do not underflow in single precision.
  const double size = x.size() > 0 ? x.cwiseAbs().maxCoeff() : 0.0;
  Vector result = Vector::Zero(x.size());
  if (size == 0) return result;
  spread(x / size);
  weigh();
  sample_pairs(result);
  return result * size;
}

}  // namespace pgl::dense
