#include "data/submatrix.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::data {
namespace {

// A tile's sums stay in vector registers.
constexpr Index kHeight = 8;
constexpr Index kWidth = 4;
// Below these sizes the padding is most of the work; above them LAPACK is faster.
constexpr Index kLeastTiled = 6;
constexpr Index kMostTiled = 256;

using Tile = std::array<std::array<double, kHeight>, kWidth>;

// Rows i... of a times the transpose of rows j... of b, over the columns from `first` to `last`.
inline Tile product(const Matrix& a, Index i, const Matrix& b, Index j, Index first, Index last) {
  Tile sums{};
  const Index stride = a.rows();
  for (Index k = first; k < last; ++k) {
    const double* const left = a.data() + k * stride + i;
    const double* const right = b.data() + k * stride + j;
    for (Index c = 0; c < kWidth; ++c) {
#pragma omp simd
      for (Index r = 0; r < kHeight; ++r) sums[c][r] += left[r] * right[c];
    }
  }
  return sums;
}

// One tile of the solution of X Lᵀ = B, which replaces B. Row i of X is zero before `first`.
inline void solve_tile(const Matrix& factor, Matrix& x, Index i, Index j, Index first) {
  Tile tile = product(x, i, factor, j, first, j);
  for (Index c = 0; c < kWidth; ++c) {
    double* const out = &x(i, j + c);
    for (Index k = 0; k < c; ++k) {
      const double multiple = factor(j + c, j + k);
#pragma omp simd
      for (Index r = 0; r < kHeight; ++r) tile[c][r] += multiple * tile[k][r];
    }
    const double reciprocal = 1 / factor(j + c, j + c);
#pragma omp simd
    for (Index r = 0; r < kHeight; ++r) out[r] = tile[c][r] = (out[r] - tile[c][r]) * reciprocal;
  }
}

// Left-looking. A pivot that is not positive leaves a NaN on the diagonal.
inline void tiled_cholesky(Matrix& a) {
  for (Index j = 0; j < a.rows(); j += kWidth) {
    const Index top = j - j % kHeight;
    const Tile known = product(a, top, a, j, 0, j);
    for (Index c = j; c < j + kWidth; ++c) {
      for (Index r = c; r < top + kHeight; ++r) {
        double rest = a(r, c) - known[c - j][r - top];
        for (Index k = j; k < c; ++k) rest -= a(r, k) * a(c, k);
        a(r, c) = r == c ? rest / std::sqrt(rest) : rest / a(c, c);
      }
    }
    for (Index i = top + kHeight; i < a.rows(); i += kHeight) solve_tile(a, a, i, j, 0);
  }
}

// `root` comes in as the identity. Only the lower triangle of `inverse` is filled.
inline void tiled_inverse(const Matrix& factor, Matrix& root, Matrix& inverse) {
  const Index n = factor.rows();
  for (Index j = 0; j < n; j += kWidth) {
    for (Index i = 0; i <= j; i += kHeight) solve_tile(factor, root, i, j, i);
  }
  for (Index i = 0; i < n; i += kHeight) {
    for (Index j = 0; j < i + kHeight; j += kWidth) {
      const Tile tile = product(root, i, root, j, i, n);
      for (Index c = 0; c < kWidth; ++c) std::copy_n(tile[c].data(), kHeight, &inverse(i, j + c));
    }
  }
}

template <class Body>
void on_wide_vectors(const Body& body) {
  linalg::parallel_for(1, 0, [&](Index) { body(); });
}

}  // namespace

bool Submatrix::tiled() const { return size() >= kLeastTiled && size() <= kMostTiled; }

bool Submatrix::factor(const Matrix& symmetric, const std::vector<Index>& indices) {
  indices_ = indices;
  inverted_ = false;
  const Index padded = tiled() ? (size() + kHeight - 1) / kHeight * kHeight : size();
  factor_.setZero(padded, padded);
  factor_.diagonal().setOnes();
  for (Index j = 0; j < size(); ++j) {
    for (Index i = j; i < size(); ++i) factor_(i, j) = symmetric(indices[i], indices[j]);
  }
  if (!tiled()) return linalg::cholesky(factor_);
  on_wide_vectors([&] { tiled_cholesky(factor_); });
  return factor_.diagonal().allFinite();
}

void Submatrix::invert() {
  inverse_ = factor_;
  if (tiled()) {
    root_.setZero(factor_.rows(), factor_.rows());
    root_.diagonal().setOnes();
    on_wide_vectors([&] { tiled_inverse(factor_, root_, inverse_); });
  } else {
    linalg::invert_from_cholesky(inverse_);
  }
  inverted_ = true;
}

void Submatrix::add_inverse(double weight, Matrix& total) {
  if (!inverted_) invert();
  for (Index j = 0; j < size(); ++j) {
    for (Index i = j; i < size(); ++i) total(indices_[i], indices_[j]) += weight * inverse_(i, j);
  }
}

}  // namespace pgl::data
