#include "dense/hessian.hpp"

#include <cmath>
#include <vector>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::dense {
namespace {

using linalg::Op;

// Terms are kept down to the worst condition, up to this many. The Hessian only steers steps and
// gives standard errors, but stiff filters need its small eigenvalues right.
constexpr int kMaxRank = 40;

// One term, sign × g gᵀ.
struct Term {
  double sign;
  Vector factor;
};

// Wedderburn's rank reduction of a symmetric, indefinite kernel, which is overwritten.
std::vector<Term> low_rank_terms(Matrix& kernel, int most) {
  const Index n = kernel.rows();
  // Balanced, so that the tolerance means the same in stiff and in soft rows.
  const Vector balance = (kernel.cwiseAbs().colwise().maxCoeff().array() + 1e-300).sqrt();
  kernel = balance.cwiseInverse().asDiagonal() * kernel * balance.cwiseInverse().asDiagonal();
  std::vector<Term> terms;
  Vector peaks(n);
  Vector g = Vector::Zero(n);
  double sign = 0;
  while (static_cast<int>(terms.size()) < most) {
    linalg::parallel_for(n, n, [&](Index j) {
      double* const column = kernel.col(j).data();
      const double* const factor = g.data();
      const double multiple = sign * g(j);
      double peak = 0;
#pragma omp simd reduction(max : peak)
      for (Index i = 0; i < n; ++i) {
        column[i] -= multiple * factor[i];
        peak = std::abs(column[i]) > peak ? std::abs(column[i]) : peak;
      }
      peaks(j) = peak;
    });
    Index i = 0;
    Index j = 0;
    if (!(peaks.maxCoeff(&j) > (1 / kWorstCondition))) break;
    kernel.col(j).cwiseAbs().maxCoeff(&i);
    // Of x = e_i ± e_j, one has |xᵀ K x| at least twice the largest entry.
    const double turn = (kernel(i, i) + kernel(j, j)) * kernel(i, j) >= 0 ? 1.0 : -1.0;
    g = kernel.col(i) + turn * kernel.col(j);
    const double pivot = g(i) + turn * g(j);
    sign = pivot > 0 ? 1.0 : -1.0;
    g /= std::sqrt(std::abs(pivot));
    terms.push_back({sign, g.cwiseProduct(balance)});
  }
  return terms;
}

// result = V diag(values) Vᵀ
void spectral_matrix(const Matrix& coordinates, const Vector& values, Matrix& scratch,
                     Matrix& result) {
  scratch = values.asDiagonal() * coordinates;
  linalg::multiply_symmetric(Op::transposed, coordinates, Op::plain, scratch, result);
}

void add_edge_block(const Matrix& m, double sign, const Graph& pairs, bool laplacian,
                    Matrix& hessian) {
  const auto count = static_cast<Index>(pairs.size());
  linalg::parallel_for(count, 2 * count, [&](Index f) {
    const double* const at_c = m.col(pairs[f].a).data();
    const double* const at_d = m.col(pairs[f].b).data();
    double* const column = hessian.col(f).data();
    for (Index e = f; e < count; ++e) {
      const Index a = pairs[e].a;
      const Index b = pairs[e].b;
      if (laplacian) {
        const double flow = at_c[a] - at_d[a] - at_c[b] + at_d[b];
        column[e] += sign * flow * flow;
      } else {
        column[e] += 2 * sign * (at_c[a] * at_d[b] + at_d[a] * at_c[b]);
      }
    }
  });
}

void add_mixed_block(const Matrix& m, double sign, const Graph& pairs, bool laplacian,
                     Matrix& hessian) {
  linalg::parallel_for(static_cast<Index>(pairs.size()), 3 * m.rows(), [&](Index e) {
    const auto at_a = m.col(pairs[e].a);
    const auto at_b = m.col(pairs[e].b);
    auto column = hessian.col(e).tail(m.rows());
    if (laplacian) {
      column += sign * (at_a - at_b).cwiseAbs2();
    } else {
      column += 2 * sign * at_a.cwiseProduct(at_b);
    }
  });
}

// Takes out what a refitted filter absorbs: Qᵀ diag(X), for each variable.
void remove_filter_space(const Geometry& geometry, const Matrix& coordinates, const Graph& pairs,
                         bool laplacian, Matrix& hessian) {
  const Matrix& space = geometry.filter_space;
  if (space.cols() == 0) return;
  const Matrix weighted = geometry.edge_kernel.diagonal().asDiagonal() * space;
  const auto count = static_cast<Index>(pairs.size());
  Matrix absorbed(space.cols(), hessian.cols());
  Vector diagonal(space.rows());
  for (Index e = 0; e < count; ++e) {
    const auto at_a = coordinates.col(pairs[e].a);
    const auto at_b = coordinates.col(pairs[e].b);
    if (laplacian) {
      diagonal = (at_a - at_b).cwiseAbs2();
    } else {
      diagonal = 2 * at_a.cwiseProduct(at_b);
    }
    absorbed.col(e) = weighted.transpose().lazyProduct(diagonal);
  }
  for (Index c = 0; count + c < hessian.cols(); ++c) {
    diagonal = 2 * coordinates.col(c).cwiseAbs2();
    absorbed.col(count + c) = space.transpose().lazyProduct(diagonal);
  }
  linalg::multiply(Op::transposed, absorbed, Op::plain, absorbed, hessian, -1, 1);
}

}  // namespace

Matrix explicit_hessian(const Geometry& geometry, const Matrix& coordinates, const Graph& pairs,
                        bool laplacian, Monitor& monitor) {
  const Index n = coordinates.rows();
  const Index size = static_cast<Index>(pairs.size()) + (geometry.scaled ? n : 0);
  Matrix hessian = Matrix::Zero(size, size);
  Matrix scratch(n, n);
  Matrix m = geometry.edge_kernel.cwiseAbs2();
  const int degree = geometry.degree;
  for (const Term& term : low_rank_terms(m, geometry.polynomial ? 2 * degree - 1 : kMaxRank)) {
    spectral_matrix(coordinates, term.factor, scratch, m);
    add_edge_block(m, term.sign, pairs, laplacian, hessian);
    monitor.poll();
  }
  if (geometry.scaled) {
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < n; ++i)
        m(i, j) = geometry.edge_kernel(i, j) * geometry.scale_kernel(i, j);
    }
    for (const Term& term : low_rank_terms(m, geometry.polynomial ? 2 * degree : kMaxRank)) {
      spectral_matrix(coordinates, term.factor, scratch, m);
      add_mixed_block(m, term.sign, pairs, laplacian, hessian);
      monitor.poll();
    }
    // The scales' own block is 2 (I + f(S) ∘ f(S)⁻¹).
    auto block = hessian.bottomRightCorner(n, n);
    spectral_matrix(coordinates, geometry.root.cwiseAbs2(), scratch, m);
    block = 2 * m;
    spectral_matrix(coordinates, geometry.inverse_root.cwiseAbs2(), scratch, m);
    block.array() *= m.array();
    block.diagonal().array() += 2;
  }
  linalg::mirror_lower(hessian);
  remove_filter_space(geometry, coordinates, pairs, laplacian, hessian);
  return hessian;
}

}  // namespace pgl::dense
