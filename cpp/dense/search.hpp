// Finds a sparse graph that nearly commutes with the sample covariance, working in its eigenbasis.
#pragma once

#include "common/monitor.hpp"
#include "dense/sample.hpp"

namespace pgl::dense {

struct Find {
  Floats weights;
  bool settled = false;  // the search came to rest, which it seldom does on a wrong graph

  // The strong entries. Only a settled find may be dense, as a dense start is slow to refine.
  [[nodiscard]] Graph edges(const GraphRules& rules) const;
};

// Holds each entry z against a level of threshold² times the peaks of its row and column, by
// z³ / (z² + level).
void threshold_softly(Floats& graph, float threshold);

// That, and then half of the way to even peaks, so that weak nodes are not lost and hubs keep their
// lead.
void sparsify(Floats& graph, float threshold);

inline float off_diagonal_norm(const Floats& matrix) {
  return std::sqrt(matrix.squaredNorm() - matrix.diagonal().squaredNorm());
}

// Relaxed Douglas-Rachford from `start`, a symmetric guess of the adjacency.
Find search(const Sample& sample, const GraphRules& rules, Floats start, const SearchPlan& plan,
            Monitor& monitor);

}  // namespace pgl::dense
