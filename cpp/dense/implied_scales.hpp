// Searches for a graph in units that the graph itself implies.
//
// A filter gives well-connected nodes a large variance, or a large precision. Standardising erases
// that, and the pairs two steps apart then pass for the graph. This search puts it back.
#pragma once

#include "dense/sample_cache.hpp"
#include "dense/search.hpp"

namespace pgl::dense {

struct FindInUnits {
  Find find;
  Vector units;
};

// `even_units` give the plan's matrix an even diagonal.
FindInUnits search_in_implied_units(SampleCache& cache, const Vector& even_units,
                                    const GraphRules& rules, const ImpliedPlan& plan,
                                    Monitor& monitor);

}  // namespace pgl::dense
