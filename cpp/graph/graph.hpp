#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <numeric>
#include <vector>

#include "common/constants.hpp"
#include "common/monitor.hpp"
#include "linalg/types.hpp"

namespace pgl::graph {

// Large fits hold tens of millions of pairs, so a node's number is kept short.
using Node = std::int32_t;

struct Edge {
  Edge() = default;
  Edge(Index lower, Index higher, double value)
      : a(static_cast<Node>(lower)), b(static_cast<Node>(higher)), weight(value) {}

  Node a = 0;  // a < b
  Node b = 0;
  double weight = 0;
};

// Sorted by b, then a.
using Graph = std::vector<Edge>;

inline bool precedes(const Edge& left, const Edge& right) {
  return left.b != right.b ? left.b < right.b : left.a < right.a;
}

inline Edge pair_of(Index one, Index other, double weight = 0) {
  return {std::min(one, other), std::max(one, other), weight};
}

inline bool contains(const Graph& graph, Index one, Index other) {
  return std::binary_search(graph.begin(), graph.end(), pair_of(one, other), precedes);
}

// A run of one pair becomes a single one, with the sum of their weights.
inline Graph without_repeats(Graph pairs) {
  Monitor::poll_before(pairs.size());
  std::size_t kept = 0;
  for (const Edge& pair : pairs) {
    if (kept == 0 || precedes(pairs[kept - 1], pair)) {
      pairs[kept++] = pair;
    } else {
      pairs[kept - 1].weight += pair.weight;
    }
  }
  pairs.resize(kept);
  return pairs;
}

// Sorts pairs of n nodes, in linear time. A pair that is repeated gets the sum of its weights.
inline Graph sorted_pairs(Graph pairs, Index n) {
  Graph sorted(pairs.size());
  for (const auto key : {&Edge::a, &Edge::b}) {
    Monitor::poll_before(pairs.size());
    std::vector<std::size_t> places(n + 1);
    for (const Edge& pair : pairs) ++places[pair.*key + 1];
    std::partial_sum(places.begin(), places.end(), places.begin());
    for (const Edge& pair : pairs) sorted[places[pair.*key]++] = pair;
    sorted.swap(pairs);
  }
  return without_repeats(std::move(pairs));
}

// All the pairs of two graphs. A pair of both gets the sum of its weights.
inline Graph joined(const Graph& pairs, const Graph& more) {
  Graph all(pairs.size() + more.size());
  std::merge(pairs.begin(), pairs.end(), more.begin(), more.end(), all.begin(), precedes);
  return without_repeats(std::move(all));
}

// The pairs that the other graph lacks.
inline Graph outside(const Graph& pairs, const Graph& other) {
  Graph found;
  found.reserve(pairs.size());
  std::set_difference(pairs.begin(), pairs.end(), other.begin(), other.end(),
                      std::back_inserter(found), precedes);
  return found;
}

// The pairs that the other graph has too.
inline Graph among(const Graph& pairs, const Graph& other) {
  Graph found;
  std::set_intersection(pairs.begin(), pairs.end(), other.begin(), other.end(),
                        std::back_inserter(found), precedes);
  return found;
}

// The weight that a graph gives to a pair, or 0.
inline double weight_of(const Graph& graph, const Edge& pair) {
  const auto found = std::lower_bound(graph.begin(), graph.end(), pair, precedes);
  return found == graph.end() || precedes(pair, *found) ? 0 : found->weight;
}

inline Vector weights_of(const Graph& graph) {
  Vector values(graph.size());
  for (Index e = 0; e < values.size(); ++e) values(e) = graph[e].weight;
  return values;
}

// The weights that a graph gives to these pairs, which are sorted too.
inline Vector weights_on(const Graph& graph, const Graph& pairs) {
  Vector values = Vector::Zero(static_cast<Index>(pairs.size()));
  auto next = graph.begin();
  for (Index e = 0; e < values.size(); ++e) {
    while (next != graph.end() && precedes(*next, pairs[e])) ++next;
    if (next != graph.end() && !precedes(pairs[e], *next)) values(e) = next->weight;
  }
  return values;
}

inline void drop_zeros(Graph& graph) {
  const auto is_zero = [](const Edge& edge) { return edge.weight == 0; };
  graph.erase(std::remove_if(graph.begin(), graph.end(), is_zero), graph.end());
}

inline Graph with_weights(Graph pairs, const Vector& weights) {
  for (Index e = 0; e < weights.size(); ++e) pairs[e].weight = weights(e);
  return pairs;
}

inline Graph times(double factor, Graph graph) {
  for (Edge& edge : graph) edge.weight *= factor;
  return graph;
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
  bool is_signed = false;      // weights may be negative
  bool chooses_signs = false;  // they may be so wherever the data calls for it
  bool laplacian = false;      // the filter acts on diag(A 1) − A, not on A
  bool falling = false;        // the sparse fit's weights are the graph's, negated
  Graph forbidden;
  Graph required;
  // The same as a matrix, for the dense methods: −1 forbids an edge and +1 requires it.
  MatrixOf<std::int8_t> prior;

  // A correlation or one of the sparse fit's weights, by how far it goes in a direction that is
  // allowed.
  [[nodiscard]] double along(double value) const {
    return is_signed ? std::abs(value) : falling ? -value : value;
  }

  // Fills in `prior`, unless it would be all zero.
  void tabulate(Index n) {
    if (!forbidden.empty() || !required.empty()) prior.setZero(n, n);
    for (const Edge& pair : forbidden) prior(pair.a, pair.b) = prior(pair.b, pair.a) = -1;
    for (const Edge& pair : required) prior(pair.a, pair.b) = prior(pair.b, pair.a) = 1;
  }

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

}  // namespace pgl::graph

// Graphs, filters and models are the vocabulary of all the later folders.
namespace pgl {
using namespace graph;
}
