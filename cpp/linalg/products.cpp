#include <algorithm>
#include <cmath>
#include <type_traits>

#include "linalg/backend.hpp"
#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::linalg {
namespace {

// Below this many multiplications a BLAS call costs more than it saves.
constexpr Index kSmallProduct = 128;
// Columns per call in a half product: narrower wastes fewer flops, wider keeps the BLAS efficient.
constexpr Index kPanel = 128;
// Side of the tiles in which a triangle is copied, so that both sides stay in cache.
constexpr Index kTile = 32;

template <class Scalar>
Routine pick(Routine single, Routine twice) {
  return std::is_same_v<Scalar, float> ? single : twice;
}

template <class Scalar>
void small_product(Op op_a, ConstViewOf<Scalar> a, Op op_b, ConstViewOf<Scalar> b,
                   ViewOf<Scalar> out, Scalar alpha, Scalar beta) {
  if (beta == 0) {
    out.setZero();
  } else {
    out *= beta;
  }
  const Index depth = op_a == Op::plain ? a.cols() : a.rows();
  for (Index j = 0; j < out.cols(); ++j) {
    for (Index k = 0; k < depth; ++k) {
      const Scalar factor = alpha * (op_b == Op::plain ? b(k, j) : b(j, k));
      if (op_a == Op::plain) {
        out.col(j) += factor * a.col(k);
      } else {
        out.col(j) += factor * a.row(k).transpose();
      }
    }
  }
}

template <class Scalar>
void product(Op op_a, ConstViewOf<Scalar> a, Op op_b, ConstViewOf<Scalar> b, ViewOf<Scalar> out,
             Scalar alpha, Scalar beta) {
  const Index depth = op_a == Op::plain ? a.cols() : a.rows();
  const Routine gemm = pick<Scalar>(backend().sgemm, backend().dgemm);
  if (gemm == nullptr || out.size() * depth < kSmallProduct) {
    small_product<Scalar>(op_a, a, op_b, b, out, alpha, beta);
    return;
  }
  const auto block = [&](Index top, Index left, Index height, Index width) {
    with_integer_type([&](auto zero) {
      using Int = decltype(zero);
      const auto m = Int(height), n = Int(width), k = Int(depth);
      const auto lda = Int(a.outerStride()), ldb = Int(b.outerStride());
      const auto ldc = Int(out.outerStride());
      const Scalar* const rows = a.data() + top * (op_a == Op::plain ? 1 : a.outerStride());
      const Scalar* const columns = b.data() + left * (op_b == Op::plain ? b.outerStride() : 1);
      call(gemm, &op_a, &op_b, &m, &n, &k, &alpha, rows, &lda, columns, &ldb, &beta,
           &out(top, left), &ldc);
    });
  };
  if (out.rows() > out.cols()) {
    in_shares(out.rows(), out.cols() * depth,
              [&](Index top, Index height) { block(top, 0, height, out.cols()); });
  } else {
    in_shares(out.cols(), out.rows() * depth,
              [&](Index left, Index width) { block(0, left, out.rows(), width); });
  }
}

template <class Scalar>
void mirror(ViewOf<Scalar> a) {
  const Index n = a.rows();
  parallel_for((n + kTile - 1) / kTile, kTile * n, [&](Index tile) {
    const Index first = tile * kTile;
    const Index last = std::min(first + kTile, n);
    for (Index top = 0; top < last; top += kTile) {
      for (Index j = first; j < last; ++j) {
        for (Index i = top; i < std::min(top + kTile, j); ++i) a(i, j) = a(j, i);
      }
    }
  });
}

template <class Scalar>
void half_product(Op op_a, ConstViewOf<Scalar> a, Op op_b, ConstViewOf<Scalar> b,
                  ViewOf<Scalar> out) {
  const Index n = out.rows();
  const Index panel = std::max(kPanel, n / 12);
  for (Index first = 0; first < n; first += panel) {
    const Index width = std::min(panel, n - first);
    const Index height = n - first;
    const auto left = op_a == Op::plain ? a.block(first, 0, height, a.cols())
                                        : a.block(0, first, a.rows(), height);
    const auto right =
        op_b == Op::plain ? b.block(0, first, b.rows(), width) : b.block(first, 0, width, b.cols());
    product<Scalar>(op_a, left, op_b, right, out.block(first, first, height, width), 1, 0);
  }
}

// The lower triangle of out = alpha op(a) op(a)ᵀ + beta out.
template <class Scalar>
void rank_update(Op op, ConstViewOf<Scalar> a, ViewOf<Scalar> out, Scalar alpha, Scalar beta) {
  const Index n = out.rows();
  const Index depth = op == Op::plain ? a.cols() : a.rows();
  const Op other = op == Op::plain ? Op::transposed : Op::plain;
  const Routine syrk = pick<Scalar>(backend().ssyrk, backend().dsyrk);
  const auto part = [&](Index first, Index count) {
    return op == Op::plain ? a.block(first, 0, count, depth) : a.block(0, first, depth, count);
  };
  const Index panel = syrk == nullptr || depth == 0 ? 1 : backend().largest_order;
  const auto update = [&](Index first, Index width) {
    const Index next = first + (panel == 1 ? 0 : width);
    if (next < n) {
      product<Scalar>(op, part(next, n - next), other, part(first, width),
                      out.block(next, first, n - next, width), alpha, beta);
    }
    if (panel == 1) return;
    with_integer_type([&](auto zero) {
      using Int = decltype(zero);
      const auto order = Int(width), k = Int(depth);
      const auto lda = Int(a.outerStride()), ldc = Int(out.outerStride());
      call(syrk, "L", &op, &order, &k, &alpha, part(first, width).data(), &lda, &beta,
           &out(first, first), &ldc);
    });
  };
  // The shares are moved so that each has the same area of the triangle.
  const auto moved = [n](Index column) {
    return n - std::lround(std::sqrt(static_cast<double>(n) * static_cast<double>(n - column)));
  };
  in_shares(n, n * depth / 2, [&](Index start, Index count) {
    const Index last = moved(start + count);
    for (Index first = moved(start); first < last; first += panel)
      update(first, std::min(panel, last - first));
  });
}

template <class Scalar>
void self_product(Op op, ConstViewOf<Scalar> a, ViewOf<Scalar> out) {
  if (out.rows() <= kPanel) {
    half_product<Scalar>(op, a, op == Op::plain ? Op::transposed : Op::plain, a, out);
  } else {
    rank_update<Scalar>(op, a, out, 1, 0);
  }
  mirror<Scalar>(out);
}

}  // namespace

void multiply(Op op_a, ConstView a, Op op_b, ConstView b, View out, double alpha, double beta) {
  product<double>(op_a, a, op_b, b, out, alpha, beta);
}

void multiply(Op op_a, ConstViewOf<float> a, Op op_b, ConstViewOf<float> b, ViewOf<float> out,
              float alpha, float beta) {
  product<float>(op_a, a, op_b, b, out, alpha, beta);
}

void multiply_symmetric(Op op_a, ConstView a, Op op_b, ConstView b, View out) {
  half_product<double>(op_a, a, op_b, b, out);
  mirror<double>(out);
}

void multiply_symmetric(Op op_a, ConstViewOf<float> a, Op op_b, ConstViewOf<float> b,
                        ViewOf<float> out) {
  half_product<float>(op_a, a, op_b, b, out);
  mirror<float>(out);
}

void multiply_lower(Op op_a, ConstView a, Op op_b, ConstView b, View out) {
  half_product<double>(op_a, a, op_b, b, out);
}

void multiply_lower(Op op_a, ConstViewOf<float> a, Op op_b, ConstViewOf<float> b,
                    ViewOf<float> out) {
  half_product<float>(op_a, a, op_b, b, out);
}

void transpose(ConstView a, View out) {
  parallel_for((a.rows() + kTile - 1) / kTile, 2 * kTile * a.cols(), [&](Index tile) {
    const Index first = tile * kTile;
    const Index width = std::min(kTile, a.rows() - first);
    for (Index top = 0; top < a.cols(); top += kTile) {
      const Index height = std::min(kTile, a.cols() - top);
      out.block(top, first, height, width) = a.block(first, top, width, height).transpose();
    }
  });
}

void multiply_by_lower(ConstViewOf<float> a, ViewOf<float> b) {
  if (backend().strmm == nullptr || b.size() * a.rows() < kSmallProduct) {
    for (Index j = 0; j < b.cols(); ++j) {
      for (Index k = b.rows() - 1; k >= 0; --k) {
        b.col(j).tail(b.rows() - k - 1) += b(k, j) * a.col(k).tail(b.rows() - k - 1);
        b(k, j) *= a(k, k);
      }
    }
    return;
  }
  in_shares(b.cols(), a.size() / 2, [&](Index first, Index count) {
    with_integer_type([&](auto zero) {
      using Int = decltype(zero);
      const auto m = Int(b.rows()), n = Int(count);
      const auto lda = Int(a.outerStride()), ldb = Int(b.outerStride());
      const float one = 1;
      call(backend().strmm, "L", "L", "N", "N", &m, &n, &one, a.data(), &lda, &b(0, first), &ldb);
    });
  });
}

void gram(Op op, ConstView a, View out) { self_product<double>(op, a, out); }
void gram(Op op, ConstViewOf<float> a, ViewOf<float> out) { self_product<float>(op, a, out); }

void add_lower_gram(Op op, ConstView a, View out, double weight) {
  rank_update<double>(op, a, out, weight, 1);
}

void mirror_lower(View a) { mirror<double>(a); }
void mirror_lower(ViewOf<float> a) { mirror<float>(a); }

}  // namespace pgl::linalg
