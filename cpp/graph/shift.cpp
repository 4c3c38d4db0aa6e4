#include "graph/shift.hpp"

#include <numeric>

namespace pgl::graph {

Shift::Shift(const Graph& pairs, Index n, bool laplacian)
    : starts(n + 1),
      others(2 * pairs.size()),
      pair_of(others.size()),
      weights(others.size()),
      diagonal(Vector::Zero(n)),
      laplacian_(laplacian),
      last_to_look_ahead_(n > kCachedNodes ? static_cast<Index>(others.size()) - kSlotsAhead : 0) {
  Monitor::poll_before(pairs.size());
  for (const Edge& pair : pairs) {
    ++starts[pair.a + 1];
    ++starts[pair.b + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Index> next = starts;
  for (Index e = 0; e < static_cast<Index>(pairs.size()); ++e) {
    const Index at_a = next[pairs[e].a]++;
    const Index at_b = next[pairs[e].b]++;
    others[at_a] = pairs[e].b;
    others[at_b] = pairs[e].a;
    pair_of[at_a] = pair_of[at_b] = static_cast<std::uint32_t>(e);
  }
  set_weights(weights_of(pairs));
}

void Shift::set_weights(const Eigen::Ref<const Vector>& values) {
  Monitor::poll_before(weights.size());
  for (std::size_t slot = 0; slot < weights.size(); ++slot) weights[slot] = values(pair_of[slot]);
  for (Index a = 0; laplacian_ && a < size(); ++a) {
    diagonal(a) =
        -std::accumulate(weights.begin() + starts[a], weights.begin() + starts[a + 1], 0.0);
  }
}

}  // namespace pgl::graph
