// How many of the rows really bear on a pair, so that no single row can carry an edge.
#pragma once

#include "data/dataset.hpp"
#include "graph/graph.hpp"

namespace pgl::inference {

// The pairs, each with the share of the rows that its evidence is worth as its weight.
//
// A sandwich error takes the variance of Σ x y from Σ x² y². If that sum is κ times what Gaussian
// columns of the same correlation would give, the pair has R / κ rows, of which a correlation uses
// up three. So the worth is 1 for Gaussian columns, and next to 0 where one row holds the whole
// product. It costs a pass over the rows. Without rows, every pair is worth 1.
Graph worth_of(const data::Dataset& data, Graph pairs, Monitor& monitor);

}  // namespace pgl::inference
