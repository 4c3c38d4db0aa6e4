#include "data/root.hpp"

#include <cmath>
#include <numeric>
#include <vector>

#include "linalg/memory.hpp"
#include "linalg/ordered.hpp"
#include "linalg/parallel.hpp"

namespace pgl::data {
namespace {

using linalg::Op;

// A column with less than this share of its variance left is rounding, in single precision.
constexpr double kLeastPivot = 2e-6;
// Pivots that share one product. One that has fallen to this share of the best waits for another.
constexpr Index kPivotPanel = 64;
constexpr double kPivotShare = 0.01;
// Without pivots, columns are eliminated one by one in panels this narrow, and a product is kept to
// this side, for Ctrl-C's sake.
constexpr Index kNarrowPanel = 12;
constexpr Index kWidestUpdate = 768;

Index padded(Index depth) { return (depth + kLanes - 1) / kLanes * kLanes; }

Floats transposed_and_padded(ConstView factor) {
  Floats values = linalg::large_matrix<float>(padded(factor.cols()), factor.rows());
  values.setZero();
  linalg::parallel_for((factor.rows() + kLanes - 1) / kLanes, kLanes * factor.cols(), [&](Index k) {
    const Index width = std::min(kLanes, factor.rows() - k * kLanes);
    values.block(0, k * kLanes, factor.cols(), width) =
        factor.middleRows(k * kLanes, width).transpose().cast<float>();
  });
  return values;
}

// diag(scales) C diag(scales), with the nodes in this order.
struct Correlations {
  ConstView covariance;
  const Vector& scales;
  const std::vector<Index>& nodes;

  double operator()(Index i, Index j) const {
    return scales(nodes[i]) * scales(nodes[j]) * covariance(nodes[i], nodes[j]);
  }
};

// Replaces the lower part of these columns by Cholesky's factor. False if a pivot is lost in
// rounding.
template <class Scalar>
bool eliminate(ViewOf<Scalar> columns, Monitor& monitor) {
  const Index height = columns.rows(), width = columns.cols();
  if (width <= kNarrowPanel) {
    for (Index j = 0; j < width; ++j) {
      auto column = columns.col(j).tail(height - j);
      for (Index k = 0; k < j; ++k) column -= columns(j, k) * columns.col(k).tail(height - j);
      if (!(column(0) > kLeastPivot)) return false;
      column *= 1 / std::sqrt(column(0));
    }
    return true;
  }
  const Index half =
      std::min(kWidestUpdate, (width / 2 + kNarrowPanel - 1) / kNarrowPanel * kNarrowPanel);
  if (!eliminate<Scalar>(columns.leftCols(half), monitor)) return false;
  for (Index first = half; first < width; first += kWidestUpdate) {
    if (half == kWidestUpdate) monitor.poll();
    const Index count = std::min(kWidestUpdate, width - first);
    const auto below = columns.block(first, 0, height - first, half);
    linalg::ordered::add_lower(below, below.topRows(count),
                               columns.block(first, first, height - first, count), -1);
  }
  return eliminate<Scalar>(columns.bottomRightCorner(height - half, width - half), monitor);
}

// Cholesky's factor, with the largest pivots first, down to rounding.
Matrix pivoted_factor(const Correlations& correlations, Monitor& monitor) {
  const Index n = correlations.covariance.rows();
  // In single precision, so that rounding does not choose among the first pivots.
  Vector left = Vector::NullaryExpr(
      n, [&](Index i) -> double { return static_cast<float>(correlations(i, i)); });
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
    Matrix panel =
        Matrix::NullaryExpr(n, width, [&](Index i, Index k) { return correlations(i, pivots[k]); });
    if (rank > 0) {
      linalg::ordered::multiply(Op::plain, factor.leftCols(rank), Op::transposed,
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

std::vector<Index> ascending(const Vector& keys) {
  std::vector<Index> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index i, Index j) { return std::pair(keys(i), i) < std::pair(keys(j), j); });
  return order;
}

// Nodes go by the sums of their correlations, in both kinds of root.
void put_in_order(const Vector& sums, Root& root) {
  root.nodes = ascending(sums);
  root.deviations = root.deviations(root.nodes).eval();
}

void factorise(ConstView covariance, const Vector& scales, Root& root, Monitor& monitor) {
  const Index n = covariance.rows();
  Vector sums(n);
  linalg::parallel_for(n, n, [&](Index j) { sums(j) = scales(j) * covariance.col(j).dot(scales); });
  put_in_order(sums, root);
  const Correlations correlations{covariance, scales, root.nodes};
  if (root.n_samples >= static_cast<double>(n)) {
    Matrix factor = Matrix::Zero(n, n);
    linalg::parallel_for(n, n, [&](Index j) {
      for (Index i = j; i < n; ++i) factor(i, j) = correlations(i, j);
    });
    if (eliminate<double>(factor, monitor)) {
      root.least_pivot = std::pow(factor.diagonal().minCoeff(), 2);
      root.values = transposed_and_padded(factor);
      return;
    }
  }
  const Matrix factor = pivoted_factor(correlations, monitor);
  if (factor.cols() == n) root.least_pivot = factor.col(n - 1).squaredNorm();
  root.values = transposed_and_padded(factor);
}

// Sorts the first `count` rows by their sums, and then the columns.
void sort_values(Index count, Root& root, Monitor& monitor) {
  Floats& values = root.values;
  Vector row_sums = Vector::Zero(count);
  for (Index node = 0; node < root.size(); ++node) {
    if (node % 1024 == 0) monitor.poll();
    row_sums += values.col(node).head(count).cast<double>();
  }
  Vector sums(root.size());
  linalg::polled_for(root.size(), count, monitor, [&](Index node) {
    sums(node) = values.col(node).head(count).cast<double>().dot(row_sums);
  });
  put_in_order(sums, root);
  const std::vector<Index>& rows = root.rows = ascending(row_sums);
  // The columns move along the cycles of their permutation, so no second copy is made.
  std::vector<bool> is_placed(root.size());
  Eigen::VectorXf held(root.depth());
  for (Index start = 0, moves = 0; start < root.size(); ++start) {
    if (is_placed[start]) continue;
    held = values.col(start);
    Index to = start;
    for (; root.nodes[to] != start; to = root.nodes[to]) {
      if (++moves % 1024 == 0) monitor.poll();
      values.col(to) = values.col(root.nodes[to]);
      is_placed[to] = true;
    }
    values.col(to) = held;
    is_placed[to] = true;
  }
  linalg::polled_for(root.size(), 4 * count, monitor, [&](Index j) {
    const Eigen::VectorXf unsorted = values.col(j).head(count);
    for (Index i = 0; i < count; ++i) values(i, j) = unsorted(rows[i]);
  });
}

}  // namespace

std::vector<Index> Root::places() const {
  std::vector<Index> found(nodes.size());
  for (Index j = 0; j < size(); ++j) found[nodes[j]] = j;
  return found;
}

bool factor_in_order(MatrixOf<float>& correlations, Monitor& monitor) {
  return eliminate<float>(correlations, monitor);
}

Root root_of_rows(const Rows& rows, const Standardisation& standard, double n_samples,
                  Monitor& monitor) {
  Root root{{}, standard.deviations, {}, n_samples, {}};
  if (rows.count < rows.n_nodes) {
    root.values = linalg::large_matrix<float>(padded(rows.count), rows.n_nodes);
    linalg::polled_for(rows.n_nodes, 16 * root.depth(), monitor,
                       [&](Index node) { root.values.col(node).setZero(); });
    write_standardised(rows, standard, monitor, root.values);
    sort_values(rows.count, root, monitor);
  } else {
    factorise(standardised_gram(rows, standard, monitor), Vector::Ones(rows.n_nodes), root,
              monitor);
  }
  return root;
}

Root root_of_covariance(ConstView covariance, double n_samples, Monitor& monitor) {
  Root root{{}, covariance.diagonal().cwiseSqrt(), {}, n_samples, {}};
  factorise(covariance, root.deviations.cwiseInverse(), root, monitor);
  return root;
}

}  // namespace pgl::data
