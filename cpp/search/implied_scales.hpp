// Searches for a graph in units that the graph itself implies.
//
// A filter gives well-connected nodes a large variance, or a large precision. Standardising erases
// that, and the pairs two steps apart then pass for the graph. This search puts it back.
#pragma once

#include "model/sample_cache.hpp"
#include "search/search.hpp"

namespace pgl::scoring {

struct ImpliedPlan {
  // The side on which the filter is taken to grow with the graph.
  Side side = Side::covariance;
  // R / (N × slack). Here wrong scales blur the eigenvectors more than noise does, so R drops out.
  double firmness = 1;
  double threshold = 0.5;  // as in a SearchPlan
};

struct FindInUnits {
  Find find;
  Vector units;
};

// `even_units` give that side's matrix an even diagonal.
FindInUnits search_in_implied_units(SampleCache& cache, const Vector& even_units,
                                    const GraphRules& rules, const ImpliedPlan& plan,
                                    Monitor& monitor);

}  // namespace pgl::scoring
