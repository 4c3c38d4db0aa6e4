// Many tables, one graph. Table k has the precision D_k p_k(S + Δ_k) D_k, with its own scales and
// filter, the shared graph S, and a small Δ_k.
//
//     tables → shared graph → each table's weights and own edges → low-rank parts → solutions
#pragma once

#include "fit/solution.hpp"
#include "groups/tables.hpp"

namespace pgl::groups {

struct Solutions {
  fit::Solution shared;  // in standard units
  std::vector<fit::Solution> tables;

  // What the tests need, in the units of the shared solution's weights. The arrays have a row for
  // each pair that is an edge of any table, and a column for each table.
  Graph pairs;
  Matrix scored;      // unshrunk weights, from the model in which all tables have the shared ones
  Matrix precisions;  // theirs, or 0 where a table lacks a node of the pair
  Matrix refitted;    // from each table's own model, so that one difference moves no other
  double tolerance = 0;
};

// It takes two tables or more. Of the settings it heeds the sign of the weights and a rate.
Solutions solve(const std::vector<Member>& members, Index n_nodes, const fit::Settings& given,
                Monitor& monitor);

}  // namespace pgl::groups
