#include "data/survey.hpp"

#include <cmath>
#include <utility>

#include "data/prefetch.hpp"
#include "data/sparse_sums.hpp"
#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::data {

namespace {

// Nodes whose running sums stay in the nearest cache together.
constexpr Index kNodeBlock = 256;

// Each node's weighted sums. They are relative to its first value, which keeps the digits of data
// with a large offset.
struct Running {
  explicit Running(Index n) : origin(Eigen::ArrayXd::Constant(n, NAN)) {
    for (Eigen::ArrayXd* part : {&total, &mean, &squares, &reach, &gaps}) part->setZero(n);
  }

  // Chan's update by the nodes first, ..., first + count − 1 of a chunk.
  void add(ConstView chunk, const double* weights, Index first, Index count) {
    double* const origins = origin.data() + first;
    for (Index i = 0; i < count; ++i) {
      for (Index row = 0; row < chunk.cols() && std::isnan(origins[i]); ++row) {
        const double value = chunk(first + i, row);
        if (weights[row] > 0 && !std::isinf(value)) origins[i] = value;
      }
    }
    double own_total[kNodeBlock] = {}, own_mean[kNodeBlock] = {}, own_squares[kNodeBlock] = {};
    double* const farthest = reach.data() + first;
    double* const missed = gaps.data() + first;
    const auto for_values = [&](const auto& take) {
      for (Index row = 0; row < chunk.cols(); ++row) {
        const double* const values = chunk.col(row).data() + first;
        const double weight = weights[row];
        if (weight == 0) continue;
        prefetch_ahead(chunk, row, first, count);
#pragma omp simd
        for (Index i = 0; i < count; ++i) take(i, values[i], weight);
      }
    };
    for_values([&](Index i, double value, double weight) {
      const bool gap = std::isnan(value);
      const double offset = gap ? 0.0 : value - origins[i];
      const double size = std::abs(value) == HUGE_VAL ? HUGE_VAL : std::min(std::abs(offset), 1.0);
      own_total[i] += gap ? 0.0 : weight;
      own_mean[i] += weight * offset;
      missed[i] += gap ? 1.0 : 0.0;
      farthest[i] = size > farthest[i] ? size : farthest[i];
    });
    for (Index i = 0; i < count; ++i) own_mean[i] /= own_total[i];
    for_values([&](Index i, double value, double weight) {
      const double offset = value - origins[i] - own_mean[i];
      own_squares[i] += std::isnan(value) ? 0.0 : weight * offset * offset;
    });
    for (Index i = 0, node = first; i < count; ++i, ++node) {
      if (own_total[i] == 0) continue;
      const double shift = own_mean[i] - mean(node);
      const double share = own_total[i] / (total(node) + own_total[i]);
      mean(node) += share * shift;
      squares(node) += own_squares[i] + total(node) * share * shift * shift;
      total(node) += own_total[i];
    }
  }

  Eigen::ArrayXd origin, total, mean, squares, gaps;
  Eigen::ArrayXd reach;  // above 0 if the node varies, and infinite if a value is
};

}  // namespace

Survey survey(const Rows& rows, Vector weights, Monitor& monitor) {
  if (rows.read_sparse) return sparse_survey(rows, weights, monitor);
  const Index n = rows.n_nodes;
  Running sums(n);
  bool has_empty_row = false;
  for_each_view(rows, rows.all(), monitor, [&](Index first, ConstView chunk) {
    for (Index row = 0; row < chunk.cols(); ++row) {
      if (weights(first + row) == 0 || !chunk.col(row).array().isNaN().all()) continue;
      weights(first + row) = 0;
      has_empty_row = true;
    }
    const Index blocks = (n + kNodeBlock - 1) / kNodeBlock;
    linalg::parallel_for(blocks, 4 * kNodeBlock * chunk.cols(), [&](Index block) {
      const Index node = block * kNodeBlock;
      sums.add(chunk, weights.data() + first, node, std::min(kNodeBlock, n - node));
    });
  });
  const double total = weights.sum();
  return {weights / total,
          sums.gaps > (has_empty_row ? -1 : 0),
          sums.reach.isInf(),
          sums.total > 0,
          sums.reach > 0,
          sums.origin + sums.mean,
          sums.squares / sums.total,
          sums.total / total};
}

Matrix count_pairs(const Rows& rows, const Vector& weights, Monitor& monitor) {
  const Index n = rows.n_nodes;
  Matrix sums = Matrix::Zero(n, n);
  Matrix squares = Matrix::Zero(n, n);
  Matrix product(n, n);
  for_each_chunk(rows, rows.all(), monitor, [&](Index first, Matrix& chunk) {
    const Vector roots = weights.segment(first, chunk.cols()).cwiseSqrt();
    chunk = (!chunk.array().isNaN()).cast<double>();
    for (Matrix* total : {&sums, &squares}) {
      chunk.array().rowwise() *= roots.transpose().array();
      linalg::gram(linalg::Op::plain, chunk, product);
      *total += product;
    }
  });
  return (squares.array() > 0).select(sums.array().square() / squares.array(), 0);
}

}  // namespace pgl::data
