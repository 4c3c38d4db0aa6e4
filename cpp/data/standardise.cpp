#include "data/standardise.hpp"

#include <cmath>

#include "data/sparse_sums.hpp"
#include "linalg/lanes.hpp"
#include "linalg/memory.hpp"
#include "linalg/ordered.hpp"

namespace pgl::data {
namespace {

// Means and scales keep this many bits below a deviation. The order of the rows reaches only later
// ones.
constexpr int kKeptBits = 28;

// Single precision is twice as quick, and sums whole numbers exactly while a column's squares stay
// under the bound. So beyond this many nodes values are counted in steps, and summed over so many
// rows at a time. That adds noise with 5e-6 of a column's variance.
constexpr Index kMostDoubleNodes = 256;
constexpr double kStepsPerDeviation = 128;
constexpr Index kRowsPerSum = 512;
constexpr float kExactBound = 1 << 24;

class Standardiser {
 public:
  // The columns get the length `length`.
  Standardiser(const Standardisation& standard, double length)
      : weights_(standard.weights), means_(standard.means), factors_(means_.size()) {
    for (Index i = 0; i < means_.size(); ++i) {
      const double step = std::ldexp(1.0, std::ilogb(standard.scales(i)) - kKeptBits);
      means_(i) = std::rint(means_(i) / step) * step;
      factors_(i) = length / (std::rint(standard.scales(i) / step) * step);
    }
  }

  // `out` gets finish(value), in a column for each row of data.
  template <class Scalar, class Finish>
  void write(ConstView chunk, Index first, MatrixOf<Scalar>& out, const Finish& finish) const {
    const Index n = chunk.rows();
    linalg::resize_large(out, n, chunk.cols());
    linalg::parallel_for(chunk.cols(), 2 * n, [&](Index row) {
      const double* const values = chunk.col(row).data();
      const double* const means = means_.data();
      const double* const factors = factors_.data();
      Scalar* const target = out.col(row).data();
      const double weight = std::sqrt(weights_(first + row));
#pragma omp simd
      for (Index i = 0; i < n; ++i) {
        const double value = (values[i] - means[i]) * factors[i] * weight;
        target[i] = static_cast<Scalar>(std::isnan(value) ? 0.0 : finish(value));
      }
    });
  }

 private:
  const Vector& weights_;
  Vector means_;
  Vector factors_;
};

constexpr auto kAsItIs = [](double value) { return value; };

// `sum` is zero before and after.
void add_exactly(ConstViewOf<float> steps, MatrixOf<float>& sum, Matrix& total) {
  linalg::ordered::add_lower(steps, steps, sum);
  if (!(sum.diagonal().maxCoeff() < kExactBound)) {
    sum.setZero();
    return linalg::add_lower_gram(linalg::Op::plain, Matrix(steps.cast<double>()), total);
  }
  const Index n = sum.rows();
  linalg::parallel_for(n, n, [&](Index j) {
    float* const from = sum.col(j).data();
    double* const to = total.col(j).data();
#pragma omp simd
    for (Index i = j; i < n; ++i) {
      to[i] += from[i];
      from[i] = 0;
    }
  });
}

// Calls visit(first row, block), where a block has a column for each row of data.
template <class Visit>
void for_each_standardised(const Rows& rows, const Standardisation& standard, Monitor& monitor,
                           const Visit& visit) {
  const Standardiser standardiser(standard, 1);
  Floats block;
  for_each_view(rows, rows.all(), monitor, [&](Index first, ConstView chunk) {
    standardiser.write(chunk, first, block, kAsItIs);
    visit(first, block);
  });
}

// out ← blockᵀ, in squares that stay in cache.
void write_transposed(const Floats& block, ViewOf<float> out) {
  constexpr Index kSide = 16;
  linalg::parallel_for((block.rows() + kSide - 1) / kSide, 2 * kSide * block.cols(), [&](Index k) {
    const Index width = std::min(kSide, block.rows() - k * kSide);
    for (Index top = 0; top < block.cols(); top += kSide) {
      const Index height = std::min(kSide, block.cols() - top);
      out.block(top, k * kSide, height, width) =
          block.block(k * kSide, top, width, height).transpose();
    }
  });
}

}  // namespace

void write_standardised(const Rows& rows, const Standardisation& standard, Monitor& monitor,
                        MatrixOf<float>& out) {
  for_each_standardised(rows, standard, monitor, [&](Index first, const Floats& block) {
    write_transposed(block, out.middleRows(first, block.cols()));
  });
}

Matrix product_sums(const Rows& rows, const Standardisation& standard,
                    const std::vector<NodePair>& pairs, Monitor& monitor) {
  if (rows.read_sparse) return sparse_product_sums(rows, standard, pairs, monitor);
  const auto count = static_cast<Index>(pairs.size());
  Matrix sums = Matrix::Zero(2, count);
  Floats columns;
  for_each_standardised(rows, standard, monitor, [&](Index /*first*/, const Floats& block) {
    const Index depth = block.cols();
    linalg::resize_large(columns, depth, rows.n_nodes);
    write_transposed(block, columns);
    linalg::parallel_for(count, 2 * depth, [&](Index e) {
      const auto [a, b] = pairs[std::min(e + linalg::kColumnsAhead, count - 1)];
      linalg::prefetch_line(&columns(0, a));
      linalg::prefetch_line(&columns(0, b));
      const float* const x = &columns(0, pairs[e].first);
      const float* const y = &columns(0, pairs[e].second);
      float products = 0;
      float squares = 0;
#pragma omp simd reduction(+ : products, squares)
      for (Index t = 0; t < depth; ++t) {
        const float product = x[t] * y[t];
        products += product;
        squares += product * product;
      }
      sums(0, e) += products;
      sums(1, e) += squares;
    });
  });
  return sums;
}

Matrix standardised_gram(const Rows& rows, const Standardisation& standard, Monitor& monitor) {
  const Index n = rows.n_nodes;
  if (rows.read_sparse) return sparse_gram(rows, standard, monitor);
  Matrix total = Matrix::Zero(n, n);
  if (n <= kMostDoubleNodes) {
    const Standardiser standardiser(standard, 1);
    Matrix block;
    for_each_view(rows, rows.all(), monitor, [&](Index first, ConstView chunk) {
      standardiser.write(chunk, first, block, kAsItIs);
      linalg::ordered::add_lower(block, block, total);
    });
  } else {
    const double length = kStepsPerDeviation * std::sqrt(static_cast<double>(rows.count));
    const Standardiser standardiser(standard, length);
    MatrixOf<float> steps;
    MatrixOf<float> sum = MatrixOf<float>::Zero(n, n);
    for_each_view(rows, rows.all(), monitor, [&](Index first, ConstView chunk) {
      standardiser.write(chunk, first, steps, [](double value) { return std::rint(value); });
      for (Index top = 0; top < chunk.cols(); top += kRowsPerSum) {
        add_exactly(steps.middleCols(top, std::min(kRowsPerSum, chunk.cols() - top)), sum, total);
      }
    });
    total *= 1 / (length * length);
  }
  linalg::mirror_lower(total);
  return total;
}

}  // namespace pgl::data
