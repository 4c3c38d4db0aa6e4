#include "engine/implied_pairs.hpp"

#include "graph/shift.hpp"

namespace pgl::engine {

Graph implied_pairs(const Graph& graph, const Graph& correlated, Index n) {
  const Shift edges(graph, n);
  const Shift correlates(correlated, n);
  Vector strengths = Vector::Zero(n);
  for (const auto& [a, b, weight] : graph) {
    for (const Index node : {a, b}) strengths(node) += weight * weight;
  }
  const auto most = static_cast<std::size_t>(kWideCandidates / 10);
  Graph found;
  Vector sums = Vector::Zero(n);
  for (Index a = 0; a < n; ++a) {
    Graph own;
    for (Index s = correlates.starts[a]; s < correlates.starts[a + 1]; ++s) {
      const Index k = correlates.others[s];
      for (Index t = edges.starts[k]; t < edges.starts[k + 1]; ++t) {
        const Index b = edges.others[t];
        if (b == a) continue;
        if (sums(b) == 0) own.push_back({a, b, 0});
        sums(b) += correlates.weights[s] * edges.weights[t];
      }
    }
    for (Edge& pair : own)
      pair = pair_of(a, pair.b, std::exchange(sums(pair.b), 0) / std::sqrt(strengths(pair.b)));
    const auto is_edge = [&](const Edge& pair) {
      return std::binary_search(edges.others.begin() + edges.starts[a],
                                edges.others.begin() + edges.starts[a + 1], pair.a + pair.b - a);
    };
    own.erase(std::remove_if(own.begin(), own.end(), is_edge), own.end());
    const auto last = own.begin() + static_cast<Index>(std::min(most, own.size()));
    std::partial_sort(own.begin(), last, own.end(), [](const Edge& x, const Edge& y) {
      return std::abs(x.weight) > std::abs(y.weight);
    });
    found.insert(found.end(), own.begin(), last);
  }
  return sorted_pairs(std::move(found), n);
}

}  // namespace pgl::engine
