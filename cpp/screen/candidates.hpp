// Each node's strongest correlates, from tiles of the correlation matrix. It is the one step whose
// time grows with N², and it costs half of a product XᵀX.
#pragma once

#include <vector>

#include "common/monitor.hpp"
#include "graph/graph.hpp"
#include "linalg/lanes.hpp"

namespace pgl::screen {

struct Correlate {
  float size;
  std::int32_t node;
};

// What a pass keeps: at most `most` for each node, whose product with it is over `least` and has an
// allowed sign. It also counts all the pairs whose product is over `counted`, unless that is 1.
struct Pass {
  Index most;
  double least;
  double counted;
};

class Candidates;

// Has the tiles of a pass computed elsewhere, and merges what they found.
struct TileSharer {
  virtual ~TileSharer() = default;
  virtual void run(const Floats& columns, const Pass& pass, Index side, const GraphRules& rules,
                   Candidates& into, Monitor& monitor) const = 0;
};

// The outcome does not depend on the order of the tiles, nor on where they are computed.
class Candidates {
 public:
  // When time is up, the pairs not yet seen are left out.
  Candidates(const Floats& columns, const Pass& pass, const GraphRules& rules, Monitor& monitor,
             const TileSharer* sharer = nullptr);

  // A share of a pass with tiles of this side: the pairs from the first `split` columns to the
  // rest, or with a split of 0 all pairs.
  Candidates(const Floats& columns, const Pass& pass, Index side, Index split,
             const GraphRules& rules, Monitor& monitor);

  void offer(Index node, Index other, float size);
  void add_sums(double n_counted, double cubes);

  [[nodiscard]] const Correlate* of(Index node) const { return &lists_[node * most_]; }
  [[nodiscard]] Index count(Index node) const { return counts_[node]; }

  [[nodiscard]] double n_counted() const { return n_counted_; }

  // The sum of the cubes of all pairs' products.
  [[nodiscard]] double cubes() const { return cubes_; }

  // Every pair that either of its nodes lists, with its size as its weight.
  [[nodiscard]] Graph pairs() const;

 private:
  Candidates(Index n, const Pass& pass, const GraphRules& rules);
  void sort_lists();
  void scan_tiles(const Floats& columns, Index side, Index split, Monitor& monitor);
  void scan(const Floats& tile, Index top, Index left, Index height, Index width);

  const GraphRules& rules_;
  Index most_;
  float counted_;
  double n_counted_ = 0;
  double cubes_ = 0;
  std::vector<Correlate> lists_;  // heaps with the weakest on top, until they are sorted
  std::vector<Index> counts_;
  std::vector<float> bars_;
};

}  // namespace pgl::screen
