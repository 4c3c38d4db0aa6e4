#include "data/sparse_sums.hpp"

#include <numeric>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::data {
namespace {

// Calls visit(weight, node, value) for each stored value in a row that has weight.
template <class Visit>
void for_each_value(const Rows& rows, const Vector& weights, Monitor& monitor, const Visit& visit) {
  for_each_sparse(rows, monitor, [&](const SparseChunk& chunk) {
    for (Index k = 0; k < chunk.count(); ++k) {
      const double weight = weights(chunk.span.first + k);
      for (Index at = chunk.starts[k]; weight > 0 && at < chunk.starts[k + 1]; ++at)
        visit(weight, chunk.nodes[at], chunk.values[at]);
    }
  });
}

// A chunk's entries, by their columns.
struct ByColumn {
  struct Entry {
    Index row;  // in the chunk
    Index at;
  };

  ByColumn(const SparseChunk& chunk, Index n)
      : starts(n + 1), entries(chunk.starts[chunk.count()]) {
    for (std::size_t at = 0; at < entries.size(); ++at) ++starts[chunk.nodes[at] + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<Index> next = starts;
    for (Index k = 0; k < chunk.count(); ++k) {
      for (Index at = chunk.starts[k]; at < chunk.starts[k + 1]; ++at)
        entries[next[chunk.nodes[at]]++] = {k, at};
    }
  }

  template <class Visit>
  void for_column(Index node, const Visit& visit) const {
    for (Index k = starts[node]; k < starts[node + 1]; ++k) visit(entries[k].row, entries[k].at);
  }

  std::vector<Index> starts;
  std::vector<Entry> entries;
};

}  // namespace

Survey sparse_survey(const Rows& rows, const Vector& weights, Monitor& monitor) {
  const Index n = rows.n_nodes;
  const Flags none = Flags::Constant(n, false);
  Survey found{weights / weights.sum(), none,           none, !none, none, Vector::Zero(n),
               Vector::Zero(n),         Vector::Ones(n)};
  // The stored values' share of the weight, their number, and their range.
  Eigen::ArrayXd shares = Eigen::ArrayXd::Zero(n), counts = shares;
  Eigen::ArrayXd least = Eigen::ArrayXd::Constant(n, HUGE_VAL), most = -least;
  for_each_value(rows, found.weights, monitor, [&](double weight, Index node, double value) {
    found.mean(node) += weight * value;
    shares(node) += weight;
    ++counts(node);
    least(node) = std::min(least(node), value);
    most(node) = std::max(most(node), value);
  });
  for_each_value(rows, found.weights, monitor, [&](double weight, Index node, double value) {
    found.variance(node) += weight * std::pow(value - found.mean(node), 2);
  });
  const Flags has_zero = counts < static_cast<double>((weights.array() > 0).count());
  found.variance.array() += has_zero.select((1 - shares).max(0.0) * found.mean.array().square(), 0);
  found.varies = has_zero.select(least.min(0.0) < most.max(0.0), least < most);
  return found;
}

Matrix sparse_gram(const Rows& rows, const Standardisation& standard, Monitor& monitor) {
  const Index n = rows.n_nodes;
  Matrix total = Matrix::Zero(n, n);
  Vector sums = Vector::Zero(n);
  for_each_sparse(rows, monitor, [&](const SparseChunk& chunk) {
    const ByColumn columns(chunk, n);
    const auto stored = static_cast<Index>(columns.entries.size());
    linalg::parallel_for(n, 2 * stored * (1 + stored / chunk.count()) / n, [&](Index j) {
      double* const column = &total(0, j);
      columns.for_column(j, [&](Index row, Index own) {
        const double factor = standard.weights(chunk.span.first + row) * chunk.values[own];
        sums(j) += factor;
        for (Index at = own; at < chunk.starts[row + 1]; ++at)
          column[chunk.nodes[at]] += factor * chunk.values[at];
      });
    });
  });
  const Vector& means = standard.means;
  const Vector rest = sums - standard.weights.sum() * means;
  const Vector inverses = standard.scales.cwiseInverse();
  linalg::parallel_for(n, n, [&](Index j) {
    for (Index i = j; i < n; ++i)
      total(i, j) =
          (total(i, j) - means(i) * sums(j) - rest(i) * means(j)) * inverses(i) * inverses(j);
  });
  linalg::mirror_lower(total);
  return total;
}

// With z the standard value of a zero, a value is z + d and its square z² + q, where d and q are
// sparse.
Matrix sparse_product_sums(const Rows& rows, const Standardisation& standard,
                           const std::vector<NodePair>& pairs, Monitor& monitor) {
  constexpr Index kPairsPerTask = 1024;
  const Index n = rows.n_nodes;
  const auto count = static_cast<Index>(pairs.size());
  const Vector zeros = -standard.means.cwiseQuotient(standard.scales);
  Matrix sums = Matrix::Zero(2, count);
  Matrix own = Matrix::Zero(2, n);
  for_each_sparse(rows, monitor, [&](const SparseChunk& chunk) {
    const ByColumn columns(chunk, n);
    const auto parts = [&](Index node, Index at) {
      const double offset = chunk.values[at] / standard.scales(node);
      return Eigen::Vector2d(offset, offset * (offset + 2 * zeros(node)));
    };
    const auto weighted = [&](Index node, Index row, Index at) -> Eigen::Vector2d {
      const double weight = standard.weights(chunk.span.first + row);
      return parts(node, at).cwiseProduct(Eigen::Vector2d(weight, weight * weight));
    };
    for (Index node = 0; node < n; ++node)
      columns.for_column(node,
                         [&](Index row, Index at) { own.col(node) += weighted(node, row, at); });
    const Index cost = 4 * kPairsPerTask * static_cast<Index>(columns.entries.size()) / n;
    linalg::parallel_for((count + kPairsPerTask - 1) / kPairsPerTask, cost, [&](Index task) {
      // The second node's entry in each row. A number outside its column is left from another.
      std::vector<Index> places(chunk.count(), -1);
      for (Index e = task * kPairsPerTask, held = -1;
           e < std::min(count, (task + 1) * kPairsPerTask); ++e) {
        const Index a = pairs[e].first, b = pairs[e].second;
        if (std::exchange(held, b) != b)
          for (Index k = columns.starts[b]; k < columns.starts[b + 1]; ++k)
            places[columns.entries[k].row] = k;
        columns.for_column(a, [&](Index row, Index at) {
          const Index k = places[row];
          if (columns.starts[b] <= k && k < columns.starts[b + 1])
            sums.col(e) += weighted(a, row, at).cwiseProduct(parts(b, columns.entries[k].at));
        });
      }
    });
  });
  const Eigen::Array2d totals(standard.weights.sum(), standard.weights.squaredNorm());
  for (Index e = 0; e < count; ++e) {
    const auto [a, b] = pairs[e];
    const Eigen::Array2d left(zeros(a), zeros(a) * zeros(a)), right(zeros(b), zeros(b) * zeros(b));
    sums.col(e).array() +=
        left * own.col(b).array() + right * own.col(a).array() + left * right * totals;
  }
  return sums;
}

}  // namespace pgl::data
