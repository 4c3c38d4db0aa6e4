// Each node's strongest correlates. A pass over all pairs offers them.
#pragma once

#include <vector>

#include "common/monitor.hpp"
#include "graph/graph.hpp"

namespace pgl::screen {

struct Correlate {
  float size;
  Node node;
};

// What a pass keeps: at most `most` for each node, whose product with it is over `least` and has an
// allowed sign. It also counts all the pairs whose product is over `counted`, unless that is 1.
struct Pass {
  Index most;
  double least;
  double counted;
};

// The outcome does not depend on the order of the offers. Different nodes can take offers on
// different threads.
class Candidates {
 public:
  Candidates(Index n, const Pass& pass, const GraphRules& rules);

  [[nodiscard]] Index size() const { return static_cast<Index>(counts_.size()); }
  [[nodiscard]] const Pass& pass() const { return pass_; }
  [[nodiscard]] const GraphRules& rules() const { return *rules_; }

  // The size that an offer must exceed, for this node and the later ones.
  [[nodiscard]] const float* bars(Index node) const { return &bars_[node]; }
  void offer(Index node, Index other, float size);
  void add_sums(double n_counted, double cubes);
  // Keeps those of a node's correlates for which keep(correlate) holds, once the lists are sorted.
  template <class Keep>
  void keep_if(Index node, const Keep& keep) {
    Correlate* const list = &lists_[node * pass_.most];
    const auto is_dropped = [&](const Correlate& other) { return !keep(other); };
    counts_[node] = std::remove_if(list, list + counts_[node], is_dropped) - list;
  }
  // Puts the strongest first, after the last offer.
  void sort_lists(Monitor& monitor);

  [[nodiscard]] const Correlate* of(Index node) const { return &lists_[node * pass_.most]; }
  [[nodiscard]] Index count(Index node) const { return counts_[node]; }

  [[nodiscard]] double n_counted() const { return n_counted_; }

  // The sum of the cubes of all pairs' products.
  [[nodiscard]] double cubes() const { return cubes_; }

  // Every pair that either of its nodes lists, with its size as its weight.
  [[nodiscard]] Graph pairs(Monitor& monitor) const;

 private:
  const GraphRules* rules_;
  Pass pass_;
  double n_counted_ = 0;
  double cubes_ = 0;
  std::vector<Correlate> lists_;  // heaps with the weakest on top, until they are sorted
  std::vector<Index> counts_;
  std::vector<float> bars_;
};

}  // namespace pgl::screen
