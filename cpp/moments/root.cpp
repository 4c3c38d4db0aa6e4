#include "moments/root.hpp"

#include <cmath>
#include <numeric>
#include <vector>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::moments {
namespace {

using linalg::Op;
using Floats = MatrixOf<float>;

// A column with less than this share of its variance left is rounding, in single precision.
constexpr double kLeastPivot = 2e-6;
// Pivots that share one product. One that has fallen to this share of the best waits for another.
constexpr Index kPivotPanel = 64;
constexpr double kPivotShare = 0.01;
// Rows in one single-precision sum. More would lose digits.
constexpr Index kRowsPerSum = 1 << 15;
// LAPACK's factorisation is quicker than ours, but up to this size only does it answer Ctrl-C soon.
constexpr Index kQuickFactor = 4000;

Index padded(Index depth) { return (depth + kLanes - 1) / kLanes * kLanes; }

Floats transposed_and_padded(ConstView factor) {
  Floats values = Floats::Zero(padded(factor.cols()), factor.rows());
  linalg::parallel_for((factor.rows() + kLanes - 1) / kLanes, kLanes * factor.cols(), [&](Index k) {
    const Index width = std::min(kLanes, factor.rows() - k * kLanes);
    values.block(0, k * kLanes, factor.cols(), width) =
        factor.middleRows(k * kLanes, width).transpose().cast<float>();
  });
  return values;
}

// Cholesky's factor of diag(scales) C diag(scales), with the largest pivots first, down to
// rounding.
Matrix pivoted_factor(ConstView covariance, const Vector& scales, Monitor& monitor) {
  const Index n = covariance.rows();
  Vector left = covariance.diagonal().cwiseProduct(scales.cwiseAbs2());
  std::vector<Index> order(n);
  std::iota(order.begin(), order.end(), 0);
  Matrix factor(n, 0);
  Index rank = 0;
  while (rank < n && left.maxCoeff() > kLeastPivot) {
    monitor.poll();
    const Index width = std::min(kPivotPanel, n - rank);
    std::partial_sort(order.begin(), order.begin() + width, order.end(),
                      [&](Index i, Index j) { return left(i) > left(j); });
    const std::vector<Index> pivots(order.begin(), order.begin() + width);
    if (factor.cols() < rank + width) factor.conservativeResize(n, std::min(n, 2 * rank + width));
    Matrix panel = scales.asDiagonal() * covariance(Eigen::all, pivots);
    for (Index k = 0; k < width; ++k) panel.col(k) *= scales(pivots[k]);
    if (rank > 0) {
      linalg::multiply(Op::plain, factor.leftCols(rank), Op::transposed,
                       Matrix(factor(pivots, Eigen::seqN(0, rank))), panel, -1, 1);
    }
    const double bar = std::max(kLeastPivot, kPivotShare * left(pivots[0]));
    const Index first = rank;
    for (Index k = 0; k < width; ++k) {
      const Index pivot = pivots[k];
      if (!(left(pivot) > bar)) continue;
      for (Index j = first; j < rank; ++j) panel.col(k) -= factor(pivot, j) * factor.col(j);
      factor.col(rank) = panel.col(k) / std::sqrt(left(pivot));
      left -= factor.col(rank++).cwiseAbs2();
      left(pivot) = 0;
    }
  }
  factor.conservativeResize(n, rank);
  return factor;
}

void factorise(ConstView covariance, const Vector& scales, Root& root, Monitor& monitor) {
  const Index n = covariance.rows();
  if (n <= kQuickFactor && root.n_samples >= static_cast<double>(n)) {
    Matrix factor = scales.asDiagonal() * covariance * scales.asDiagonal();
    if (linalg::cholesky(factor) && std::pow(factor.diagonal().minCoeff(), 2) > kLeastPivot) {
      factor.triangularView<Eigen::StrictlyUpper>().setZero();
      root.least_pivot = std::pow(factor.diagonal().minCoeff(), 2);
      root.values = transposed_and_padded(factor);
      return;
    }
  }
  const Matrix factor = pivoted_factor(covariance, scales, monitor);
  if (factor.cols() == n) root.least_pivot = factor.col(n - 1).squaredNorm();
  root.values = transposed_and_padded(factor);
}

void standardise(ConstView chunk, Index first, const Standardisation& standard,
                 const Vector& inverses, ViewOf<float> out) {
  const Index n = chunk.rows();
  linalg::parallel_for(chunk.cols(), 2 * n, [&](Index row) {
    const double* const values = chunk.col(row).data();
    const double* const means = standard.means.data();
    const double* const scales = inverses.data();
    float* const target = out.col(row).data();
    const double weight = std::sqrt(standard.weights(first + row));
#pragma omp simd
    for (Index i = 0; i < n; ++i) {
      const double value = (values[i] - means[i]) * scales[i] * weight;
      target[i] = static_cast<float>(std::isnan(value) ? 0.0 : value);
    }
  });
}

}  // namespace

Root root_of_rows(const Rows& rows, const Standardisation& standard, double n_samples,
                  Monitor& monitor) {
  const Index n = rows.n_nodes;
  const Vector inverses = standard.scales.cwiseInverse();
  Root root{{}, standard.deviations, n_samples};
  Floats block(n, std::min(rows.chunk_size(), rows.count));
  if (rows.count < n) {
    root.values.setZero(padded(rows.count), n);
    for_each_view(rows, rows.all(), monitor, [&](Index first, ConstView chunk) {
      standardise(chunk, first, standard, inverses, block);
      linalg::parallel_for(n, 2 * chunk.cols(), [&](Index node) {
        root.values.col(node).segment(first, chunk.cols()) = block.row(node).head(chunk.cols());
      });
    });
    return root;
  }
  Matrix total = Matrix::Zero(n, n);
  Floats sum(n, n);
  for (Index top = 0; top < rows.count; top += kRowsPerSum) {
    sum.setZero();
    const Span span{top, std::min(top + kRowsPerSum, rows.count)};
    for_each_view(rows, span, monitor, [&](Index first, ConstView chunk) {
      standardise(chunk, first, standard, inverses, block);
      linalg::add_lower_gram(Op::plain, block.leftCols(chunk.cols()), sum);
    });
    total += sum.cast<double>();
  }
  linalg::mirror_lower(total);
  factorise(total, Vector::Ones(n), root, monitor);
  return root;
}

Root root_of_covariance(ConstView covariance, double n_samples, Monitor& monitor) {
  Root root{{}, covariance.diagonal().cwiseSqrt(), n_samples};
  factorise(covariance, root.deviations.cwiseInverse(), root, monitor);
  return root;
}

}  // namespace pgl::moments
