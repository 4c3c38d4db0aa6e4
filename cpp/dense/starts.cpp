#include "dense/starts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "linalg/dense.hpp"

namespace pgl::dense {
namespace {

Floats with_unit_norm(Floats matrix) {
  const float norm = matrix.norm();
  if (norm > 0) matrix /= norm;
  return matrix;
}

// The off-diagonal of V diag(values) Vᵀ.
Floats off_diagonal(const Matrix& vectors, const Vector& values) {
  // A constant changes only the diagonal, so the values can be made non-negative.
  const Eigen::ArrayXd lifted = values.array() - values.minCoeff();
  const Vector roots = (lifted / std::max(lifted.maxCoeff(), 1e-300)).sqrt();
  const Floats half = (vectors * roots.asDiagonal()).cast<float>();
  Floats guess(half.rows(), half.rows());
  linalg::gram(linalg::Op::plain, half, guess);
  guess.diagonal().setZero();
  return guess;
}

}  // namespace

Floats spectral_start(const Sample& sample, const GraphRules& rules, const Vector& values) {
  Floats guess = off_diagonal(sample.vectors, values);
  if (!rules.is_signed) guess = guess.cwiseMax(0.0F);
  return with_unit_norm(std::move(guess));
}

Floats precision_start(const Sample& sample, const GraphRules& rules, double ridge) {
  Floats guess =
      off_diagonal(sample.vectors, -(sample.spectrum.array() + ridge * sample.median).inverse());
  if (rules.is_signed) return guess;
  const bool positive = (guess / (guess.cwiseAbs().maxCoeff() + 1e-30F)).array().cube().sum() >= 0;
  if (!positive) guess = -guess;
  return guess;
}

GraphRules rules_away_from(const Graph& decoy, GraphRules rules, Index n) {
  std::vector<Index> parent(n);
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](Index node) {
    while (parent[node] != node) node = parent[node] = parent[parent[node]];
    return node;
  };
  if (rules.prior.size() == 0) rules.prior.setZero(n, n);
  for (const auto& [a, b, weight] : decoy) {
    rules.prior(a, b) = rules.prior(b, a) = -1;
    parent[root(a)] = root(b);
  }
  std::vector<Index> sizes(n);
  for (Index node = 0; node < n; ++node) ++sizes[parent[node] = root(node)];
  if (5 * *std::max_element(sizes.begin(), sizes.end()) > 4 * n) return rules;
  for (Index b = 0; b < n; ++b) {
    for (Index a = 0; a < n; ++a) {
      if (parent[a] == parent[b]) rules.prior(a, b) = -1;
    }
  }
  return rules;
}

Floats dense_start(const Graph& graph, Index n) {
  Floats guess = Floats::Zero(n, n);
  for (const auto& [a, b, weight] : graph) guess(a, b) = guess(b, a) = static_cast<float>(weight);
  return with_unit_norm(std::move(guess));
}

Graph strong_edges(const Floats& guess, const GraphRules& rules, double cut, Index edges_per_node) {
  const Index n = guess.rows();
  const auto size = [&](Index a, Index b) -> double {
    if (a == b || rules.forbids(a, b)) return 0;
    return rules.is_signed ? std::abs(guess(a, b)) : guess(a, b);
  };
  Vector levels = Vector::Zero(n);
  for (Index b = 0; b < n; ++b) {
    for (Index a = 0; a < n; ++a) levels(b) = std::max(levels(b), size(a, b));
  }
  const double largest = levels.maxCoeff() > 0 ? levels.maxCoeff() : 1.0;
  levels = (cut * levels).cwiseSqrt();

  Graph graph;
  Graph required;
  const auto most = static_cast<std::size_t>(edges_per_node * n);
  const auto keep_strongest = [&] {
    if (graph.size() <= most) return;
    std::nth_element(
        graph.begin(), graph.begin() + most, graph.end(),
        [](const Edge& x, const Edge& y) { return std::abs(x.weight) > std::abs(y.weight); });
    graph.resize(most);
  };
  for (Index b = 0; b < n; ++b) {
    for (Index a = 0; a < b; ++a) {
      const double weight = guess(a, b) / largest;
      if (rules.demands(a, b)) {
        required.push_back({a, b, size(a, b) > kStandsOut * largest ? weight : kStandsOut});
      } else if (size(a, b) > std::max(levels(a) * levels(b), 1e-4 * largest)) {
        graph.push_back({a, b, weight});
      }
    }
    if (graph.size() > 4 * most) keep_strongest();
  }
  keep_strongest();
  graph.insert(graph.end(), required.begin(), required.end());
  std::sort(graph.begin(), graph.end(), precedes);
  normalise(graph);
  return graph;
}

}  // namespace pgl::dense
