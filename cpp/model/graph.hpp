#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "linalg/types.hpp"

namespace pgl::scoring {

struct Edge {
  Index a;  // a < b
  Index b;
  double weight;
};

// Sorted by b, then a.
using Graph = std::vector<Edge>;

inline bool precedes(const Edge& left, const Edge& right) {
  return left.b != right.b ? left.b < right.b : left.a < right.a;
}

inline double largest_weight(const Graph& graph) {
  double largest = 0;
  for (const Edge& edge : graph) largest = std::max(largest, std::abs(edge.weight));
  return largest;
}

// The filter absorbs the graph's scale, so this changes no model.
inline void normalise(Graph& graph) {
  const double largest = largest_weight(graph);
  for (Edge& edge : graph) edge.weight /= largest;
}

inline bool same_support(const Graph& left, const Graph& right) {
  return std::equal(left.begin(), left.end(), right.begin(), right.end(),
                    [](const Edge& x, const Edge& y) { return x.a == y.a && x.b == y.b; });
}

// The kind of graph that is looked for.
struct GraphRules {
  bool is_signed = false;  // weights may be negative
  bool laplacian = false;  // the filter acts on diag(A 1) − A, not on A
  // Empty, or N × N and symmetric: −1 forbids an edge and +1 requires it.
  MatrixOf<std::int8_t> prior;

  [[nodiscard]] bool forbids(Index a, Index b) const { return prior.size() > 0 && prior(a, b) < 0; }
  [[nodiscard]] bool demands(Index a, Index b) const { return prior.size() > 0 && prior(a, b) > 0; }
};

// Writes the graph's shift operator into the square matrix `shift`.
inline void fill_shift(const Graph& graph, bool laplacian, Matrix& shift) {
  shift.setZero();
  for (const auto& [a, b, weight] : graph) {
    shift(a, b) = shift(b, a) = laplacian ? -weight : weight;
    if (laplacian) {
      shift(a, a) += weight;
      shift(b, b) += weight;
    }
  }
}

}  // namespace pgl::scoring
