// A graph's shift operator, by rows.
#pragma once

#include <vector>

#include "graph/graph.hpp"
#include "linalg/lanes.hpp"

namespace pgl::graph {

// Each pair has two slots, one in the list of each of its nodes. The operator is the adjacency A,
// or with `laplacian` A − diag(A 1), which is minus the Laplacian: so edges have one sign in both.
class Shift {
 public:
  Shift(const Graph& pairs, Index n, bool laplacian = false);

  // One for each pair.
  void set_weights(const Eigen::Ref<const Vector>& values);

  [[nodiscard]] Index size() const { return diagonal.size(); }
  [[nodiscard]] Index degree(Index a) const { return starts[a + 1] - starts[a]; }
  // The numbers that a product touches for one node, for each that the node holds.
  [[nodiscard]] Index cost() const { return 1 + starts.back() / size(); }

  // Asks for the strip that a later slot will read, if the strips are too many to stay in cache.
  template <class Scalar>
  void look_ahead(Index slot, const Scalar* strips) const {
    if (slot < last_to_look_ahead_) linalg::prefetch(strips + others[slot + kSlotsAhead] * kLanes);
  }

  // Row a of the operator, times a matrix with a column for each node. It is shown to
  // take(first row, values) kLanes rows at a time, while they are in registers.
  template <class Scalar, class Take>
  void for_lanes(Index a, const Scalar* columns, Index length, const Take& take) const {
    const Scalar* const own = columns + a * length;
    const auto own_weight = static_cast<Scalar>(diagonal(a));
    for (Index i = 0; i < length; i += kLanes) {
      Scalar lanes[kLanes];
#pragma omp simd
      for (Index l = 0; l < kLanes; ++l) lanes[l] = own_weight * own[i + l];
      for (Index slot = starts[a]; slot < starts[a + 1]; ++slot) {
        const Scalar* const other = columns + others[slot] * length + i;
        const auto weight = static_cast<Scalar>(weights[slot]);
        if (length == kLanes) look_ahead(slot, columns);
#pragma omp simd
        for (Index l = 0; l < kLanes; ++l) lanes[l] += weight * other[l];
      }
      take(i, lanes);
    }
  }

  // Calls take(a, values) with each node's lanes of a strip times the operator.
  template <class Scalar, class Take>
  void times_strip(const Scalar* strip, const Take& take) const {
    linalg::parallel_for(size(), kLanes * (cost() + 1), [&](Index a) {
      for_lanes(a, strip, kLanes, [&](Index /*first*/, const Scalar* lanes) { take(a, lanes); });
    });
  }

  std::vector<Index> starts;  // of each node's slots, and their end
  std::vector<Node> others;   // these three are by slot
  std::vector<std::uint32_t> pair_of;
  std::vector<double> weights;
  Vector diagonal;

 private:
  static constexpr Index kCachedNodes = 2048;
  static constexpr Index kSlotsAhead = 24;

  bool laplacian_;
  Index last_to_look_ahead_;
};

}  // namespace pgl::graph
