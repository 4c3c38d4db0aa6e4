// Goto's scheme: both factors are copied into slivers that a tile of registers reads in order.
#include "linalg/ordered.hpp"

#include <algorithm>
#include <cstring>

#include "linalg/parallel.hpp"

namespace pgl::linalg::ordered {
namespace {

// Terms that are summed in registers at a time. A sliver of this depth stays in the first cache.
constexpr Index kDepth = 256;
// Rows and columns of the result that share one copy, and that make one task for a thread.
constexpr Index kCopiedSide = 3072;
constexpr Index kTaskSide = 96;
// A multiplication costs about this small a part of reading a number.
constexpr Index kTermsPerNumber = 16;

// A factor, by its lines (rows of the left one, columns of the right one) and its terms.
template <class Scalar>
struct Factor {
  const Scalar* data;
  Index stride;
  bool terms_adjoin;

  [[nodiscard]] Factor from(Index line, Index term) const {
    return {data + (terms_adjoin ? line * stride + term : term * stride + line), stride,
            terms_adjoin};
  }

  // The first `count` lines, term by term, and zeros up to kWidth.
  template <Index kWidth>
  void copy_sliver(Index count, Index depth, Scalar* __restrict sliver) const {
    if (count < kWidth) std::fill_n(sliver, kWidth * depth, Scalar{0});
    if (terms_adjoin) {
      for (Index i = 0; i < count; ++i) {
        for (Index k = 0; k < depth; ++k) sliver[k * kWidth + i] = data[i * stride + k];
      }
    } else if (count == kWidth) {
      for (Index k = 0; k < depth; ++k)
        std::memcpy(sliver + k * kWidth, data + k * stride, kWidth * sizeof(Scalar));
    } else {
      for (Index k = 0; k < depth; ++k) std::copy_n(data + k * stride, count, sliver + k * kWidth);
    }
  }
};

template <class Scalar>
struct Update {
  Scalar alpha;
  Scalar beta;
  bool lower;
};

// Two vectors down, and as many columns across as leave a few registers spare.
template <class Scalar, Simd kLevel>
struct Tile {
  static constexpr Index kBytes = kLevel == Simd::avx512 ? 64 : kLevel == Simd::avx2 ? 32 : 16;
#ifdef __GNUC__
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from an alias
  typedef Scalar Pack __attribute__((vector_size(kBytes), aligned(sizeof(Scalar)), may_alias));
#else
  using Pack = Scalar;
#endif
  static constexpr Index kPack = sizeof(Pack) / sizeof(Scalar);
  static constexpr Index kRows = 2 * kPack;
  static constexpr Index kColumns = kLevel == Simd::avx512 ? 12 : 6;

  static void sum(const Scalar* left, const Scalar* right, Index depth, Scalar* tile) {
    Pack upper[kColumns] = {};
    Pack lower[kColumns] = {};
#pragma GCC unroll 4
    for (Index k = 0; k < depth; ++k) {
      const auto* const packs = reinterpret_cast<const Pack*>(left + k * kRows);
      const Pack first = packs[0], second = packs[1];
#pragma GCC unroll 12
      for (Index j = 0; j < kColumns; ++j) {
        upper[j] += first * right[k * kColumns + j];
        lower[j] += second * right[k * kColumns + j];
      }
    }
#pragma GCC unroll 12
    for (Index j = 0; j < kColumns; ++j) {
      reinterpret_cast<Pack*>(tile + j * kRows)[0] = upper[j];
      reinterpret_cast<Pack*>(tile + j * kRows)[1] = lower[j];
    }
  }

  static void store(const Scalar* tile, Index top, Index left, const Update<Scalar>& update,
                    ViewOf<Scalar>& out) {
    const auto [alpha, beta, lower] = update;
    const auto store_rows = [&, alpha = alpha, beta = beta](Index j, Index first, Index last) {
      Scalar* const target = &out(top, left + j);
#pragma omp simd
      for (Index i = first; i < last; ++i)
        target[i] = alpha * tile[j * kRows + i] + (beta == 0 ? 0 : beta * target[i]);
    };
    const Index height = std::min(kRows, out.rows() - top);
    for (Index j = 0; j < std::min(kColumns, out.cols() - left); ++j) {
      if (height == kRows && (!lower || left + j <= top)) {
        store_rows(j, 0, kRows);
      } else {
        store_rows(j, lower ? std::max<Index>(left + j - top, 0) : 0, height);
      }
    }
  }
};

Index parts_of(Index count, Index width) { return (count + width - 1) / width; }

template <Simd kLevel, class Scalar>
void multiply_block(const Factor<Scalar>& a, const Factor<Scalar>& b, Index terms,
                    Update<Scalar> update, ViewOf<Scalar> out) {
  using Own = Tile<Scalar, kLevel>;
  const Index m = out.rows(), n = out.cols();
  const Index lefts = parts_of(m, Own::kRows), rights = parts_of(n, Own::kColumns);
  MatrixOf<Scalar> left_copy(Own::kRows * std::min(kDepth, terms), lefts);
  MatrixOf<Scalar> right_copy(Own::kColumns * std::min(kDepth, terms), rights);
  const Index down = parts_of(m, kTaskSide);
  for (Index first = 0; first < terms; first += kDepth, update.beta = 1) {
    const Index depth = std::min(kDepth, terms - first);
    parallel_for_at<kLevel>(lefts + rights, 2 * Own::kRows * depth, [&](Index s) {
      if (s < lefts) {
        const Index line = s * Own::kRows;
        a.from(line, first)
            .template copy_sliver<Own::kRows>(std::min(Own::kRows, m - line), depth,
                                              &left_copy(0, s));
      } else {
        const Index line = (s - lefts) * Own::kColumns;
        b.from(line, first)
            .template copy_sliver<Own::kColumns>(std::min(Own::kColumns, n - line), depth,
                                                 &right_copy(0, s - lefts));
      }
    });
    const Index cost = std::min(m, kTaskSide) * std::min(n, kTaskSide) * depth / kTermsPerNumber;
    parallel_for_at<kLevel>(down * parts_of(n, kTaskSide), cost, [&](Index task) {
      const Index top = task % down * kTaskSide, left = task / down * kTaskSide;
      alignas(64) Scalar tile[Own::kRows * Own::kColumns];
      for (Index j = left; j < std::min(n, left + kTaskSide); j += Own::kColumns) {
        for (Index i = top; i < std::min(m, top + kTaskSide); i += Own::kRows) {
          if (update.lower && i + Own::kRows <= j) continue;
          for (Index k = j; k < std::min(n, j + Own::kColumns); ++k) prefetch_line(&out(i, k));
          Own::sum(&left_copy(0, i / Own::kRows), &right_copy(0, j / Own::kColumns), depth, tile);
          Own::store(tile, i, j, update, out);
        }
      }
    });
  }
}

template <class Scalar>
void ordered_product(Op op_a, ConstViewOf<Scalar> a, Op op_b, ConstViewOf<Scalar> b,
                     const Update<Scalar>& update, ViewOf<Scalar> out) {
  const Index terms = op_a == Op::plain ? a.cols() : a.rows();
  if (terms == 0 && update.beta == 0) out.setZero();
  if (terms == 0) return static_cast<void>(out *= update.beta);
  const Factor<Scalar> rows{a.data(), a.outerStride(), op_a == Op::transposed};
  const Factor<Scalar> columns{b.data(), b.outerStride(), op_b == Op::plain};
  for (Index left = 0; left < out.cols(); left += kCopiedSide) {
    for (Index top = update.lower ? left : 0; top < out.rows(); top += kCopiedSide) {
      at_simd_level([&](auto level) {
        multiply_block<level(), Scalar>(
            rows.from(top, 0), columns.from(left, 0), terms,
            {update.alpha, update.beta, update.lower && top == left},
            out.block(top, left, std::min(kCopiedSide, out.rows() - top),
                      std::min(kCopiedSide, out.cols() - left)));
      });
    }
  }
}

}  // namespace

void multiply(Op op_a, ConstView a, Op op_b, ConstView b, View out, double alpha, double beta) {
  ordered_product<double>(op_a, a, op_b, b, {alpha, beta, false}, out);
}

void multiply(Op op_a, ConstViewOf<float> a, Op op_b, ConstViewOf<float> b, ViewOf<float> out,
              float alpha, float beta) {
  ordered_product<float>(op_a, a, op_b, b, {alpha, beta, false}, out);
}

void add_lower(ConstView a, ConstView b, View out, double weight) {
  ordered_product<double>(Op::plain, a, Op::transposed, b, {weight, 1, true}, out);
}

void add_lower(ConstViewOf<float> a, ConstViewOf<float> b, ViewOf<float> out, float weight) {
  ordered_product<float>(Op::plain, a, Op::transposed, b, {weight, 1, true}, out);
}

}  // namespace pgl::linalg::ordered
