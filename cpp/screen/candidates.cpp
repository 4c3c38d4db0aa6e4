#include "screen/candidates.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/memory.hpp"
#include "linalg/parallel.hpp"

namespace pgl::screen {
namespace {

// Multiples of one over this add up exactly, in any order.
constexpr double kCubeSteps = 1 << 20;

// The system takes a while to provide the lists' memory.
constexpr Index kNodesPerPoll = Index{1} << 16;

constexpr auto kStronger = [](const Correlate& x, const Correlate& y) {
  return x.size != y.size ? x.size > y.size : x.node < y.node;
};

}  // namespace

Candidates::Candidates(Index n, const Pass& pass, const GraphRules& rules)
    : rules_(&rules), pass_(pass), counts_(n), bars_(n, static_cast<float>(pass.least)) {
  lists_.reserve(n * pass.most);
  linalg::prefer_huge_pages(lists_.data(), lists_.capacity() * sizeof(Correlate));
  for (Index count = 0; count < n; count += kNodesPerPoll) {
    Monitor::poll_before(lists_.capacity());
    lists_.resize(std::min(n, count + kNodesPerPoll) * pass.most);
  }
}

void Candidates::offer(Index node, Index other, float size) {
  if (node == other || contains(rules_->forbidden, node, other)) return;
  Correlate* const list = &lists_[node * pass_.most];
  Index& count = counts_[node];
  const Correlate offered{size, static_cast<std::int32_t>(other)};
  if (count == pass_.most && !kStronger(offered, *list)) return;
  if (count == pass_.most) std::pop_heap(list, list + count--, kStronger);
  list[count] = offered;
  std::push_heap(list, list + ++count, kStronger);
  // Just below the weakest, so that a tie is judged by its node.
  if (count == pass_.most) bars_[node] = std::nextafter(list->size, -HUGE_VALF);
}

void Candidates::add_sums(double n_counted, double cubes) {
  n_counted_ += n_counted;
  cubes_ += std::round(cubes * kCubeSteps) / kCubeSteps;
}

// A heap's order would show how it was filled.
void Candidates::sort_lists(Monitor& monitor) {
  linalg::polled_for(size(), pass_.most * pass_.most, monitor, [&](Index node) {
    Correlate* const list = &lists_[node * pass_.most];
    std::sort(list, list + counts_[node], kStronger);
  });
}

Graph Candidates::pairs(Monitor& monitor) const {
  // A pair that both nodes list is taken from the lower.
  const Index most = pass_.most;
  std::vector<std::uint8_t> is_taken(lists_.size());
  linalg::polled_for(size(), most * most, monitor, [&](Index a) {
    const auto is_a = [a](const Correlate& other) { return other.node == a; };
    for (Index k = 0; k < count(a); ++k) {
      const Index b = of(a)[k].node;
      is_taken[a * most + k] = a < b || std::none_of(of(b), of(b) + count(b), is_a) ? 1 : 0;
    }
  });
  Graph found;
  found.reserve(std::count(is_taken.begin(), is_taken.end(), 1));
  for (Index a = 0; a < size(); ++a) {
    for (Index k = 0; k < count(a); ++k) {
      if (is_taken[a * most + k] != 0) found.push_back(pair_of(a, of(a)[k].node, of(a)[k].size));
    }
  }
  return sorted_pairs(std::move(found), size());
}

}  // namespace pgl::screen
