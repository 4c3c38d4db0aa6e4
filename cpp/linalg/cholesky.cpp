#include <algorithm>
#include <cmath>

#include "linalg/backend.hpp"
#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::linalg {
namespace {

// Up to this size plain column operations beat LAPACK's blocking and thread hand-offs.
constexpr Index kSmallFactor = 24;

bool small_cholesky(View a) {
  const Index n = a.rows();
  for (Index j = 0; j < n; ++j) {
    auto column = a.col(j).tail(n - j);
    for (Index k = 0; k < j; ++k) column -= a(j, k) * a.col(k).tail(n - j);
    if (!(column(0) > 0)) return false;
    column /= std::sqrt(column(0));
  }
  return true;
}

void substitute(Op op, ConstView factor, Eigen::Ref<Vector> x) {
  const Index n = factor.rows();
  if (op == Op::plain) {
    for (Index j = 0; j < n; ++j) {
      x(j) /= factor(j, j);
      x.tail(n - j - 1) -= x(j) * factor.col(j).tail(n - j - 1);
    }
  } else {
    for (Index j = n - 1; j >= 0; --j) {
      x(j) = (x(j) - factor.col(j).tail(n - j - 1).dot(x.tail(n - j - 1))) / factor(j, j);
    }
  }
}

// In place: first L⁻¹, then the lower triangle of L⁻ᵀ L⁻¹.
void small_inverse(View a) {
  const Index n = a.rows();
  for (Index j = n - 1; j >= 0; --j) {
    a(j, j) = 1 / a(j, j);
    for (Index k = n - 1; k > j; --k) {
      a.col(j).tail(n - k - 1) += a(k, j) * a.col(k).tail(n - k - 1);
      a(k, j) *= a(k, k);
    }
    a.col(j).tail(n - j - 1) *= -a(j, j);
  }
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) a(i, j) = a.col(i).tail(n - i).dot(a.col(j).tail(n - i));
  }
}

// dpotrf and dpotri take the same arguments.
bool run_on_lower(Routine routine, View a) {
  return with_integer_type([&](auto info) {
    using Int = decltype(info);
    const auto n = Int(a.rows()), lda = Int(a.outerStride());
    call_lapack(n, routine, "L", &n, a.data(), &lda, &info);
    return info == 0;
  });
}

}  // namespace

bool cholesky(View a) {
  const Index n = a.rows();
  for (Index first = 0; first < n; first += backend().largest_order) {
    const Index width = std::min<Index>(backend().largest_order, n - first);
    const Index below = n - first - width;
    auto corner = a.block(first, first, width, width);
    const bool small = backend().dpotrf == nullptr || width <= kSmallFactor;
    if (!(small ? small_cholesky(corner) : run_on_lower(backend().dpotrf, corner))) return false;
    if (below == 0) break;
    Matrix panel = a.block(first + width, first, below, width).transpose();
    solve_lower(Op::plain, corner, panel);
    transpose(panel, a.block(first + width, first, below, width));
    add_lower_gram(Op::transposed, panel, a.bottomRightCorner(below, below), -1);
  }
  // Some LAPACKs carry a NaN through without reporting it.
  return a.diagonal().allFinite();
}

void solve_lower(Op op, ConstView factor, View b) {
  if (backend().dtrsm == nullptr || b.cols() <= 1 || factor.rows() <= 1) {
    for (Index j = 0; j < b.cols(); ++j) substitute(op, factor, b.col(j));
    return;
  }
  in_shares(b.cols(), factor.size() / 2, [&](Index first, Index count) {
    with_integer_type([&](auto zero) {
      using Int = decltype(zero);
      const auto m = Int(b.rows()), n = Int(count);
      const auto lda = Int(factor.outerStride()), ldb = Int(b.outerStride());
      const double one = 1;
      call(backend().dtrsm, "L", "L", &op, "N", &m, &n, &one, factor.data(), &lda, &b(0, first),
           &ldb);
    });
  });
}

void invert_from_cholesky(View factor) {
  // A trailing block of the inverse is the inverse that the trailing block of the factor gives.
  const Index panel = backend().largest_order;
  Index left = factor.rows();
  for (; left > panel; left -= panel) {
    auto trailing = factor.bottomRightCorner(left, left);
    Matrix columns = Matrix::Identity(left, panel);
    solve_lower(Op::plain, trailing, columns);
    solve_lower(Op::transposed, trailing, columns);
    trailing.leftCols(panel) = columns;
  }
  auto last = factor.bottomRightCorner(left, left);
  if (backend().dpotri == nullptr || left <= kSmallFactor) {
    small_inverse(last);
  } else {
    run_on_lower(backend().dpotri, last);  // fails only on a zero pivot, which cholesky() refuses
  }
  mirror_lower(factor);
}

double log_det_from_cholesky(ConstView factor) { return 2 * factor.diagonal().array().log().sum(); }

}  // namespace pgl::linalg
