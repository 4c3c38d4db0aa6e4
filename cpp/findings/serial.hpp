// Dependence between successive rows. It is judged on what a column's neighbours and the common
// factors leave of it, because that is the noise against which an edge is tested.
#pragma once

#include <vector>

#include "findings/scan.hpp"
#include "graph/graph.hpp"

namespace pgl::findings {

struct Dependence {
  // By what factor the dependence that all columns share raises the variance of a correlation.
  double inflation = 1;
  // Columns whose successive values are strongly alike, if their residuals bear that out.
  std::vector<Index> persistent;
  // Those of them that wander as a random walk does.
  std::vector<Index> walks;
};

// Reads one stretch of the rows again. `loadings` are in the data's units.
Dependence dependence(const StandardRows& data, const Scan& scan, const Graph& graph,
                      ConstView loadings, Monitor& monitor);

}  // namespace pgl::findings
