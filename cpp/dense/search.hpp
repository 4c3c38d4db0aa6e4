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

// Relaxed Douglas-Rachford from `start`, a symmetric guess of the adjacency.
Find search(const Sample& sample, const GraphRules& rules, Floats start, const SearchPlan& plan,
            Monitor& monitor);

}  // namespace pgl::dense
