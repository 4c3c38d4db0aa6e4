// The graph that all tables share, by the stages that one table goes through. The screen and the
// choice of edges see the pooled rows, and only the fitter knows of the tables.
#pragma once

#include "fit/proposal.hpp"
#include "groups/tables.hpp"

namespace pgl::groups {

// The proposal's data are the pooled rows of these tables: those whose filters rise with the graph,
// or those whose filters fall, whichever have more rows. Pooling both kinds would cancel them.
struct Shared {
  std::vector<Index> pooled_tables;
  std::shared_ptr<const data::Source> pooled;
  fit::Proposal proposal;
};

// With the edges that pass their tests on the sum of the tables' evidence. It is not assessed.
Shared tested_together(const Tables& tables, const fit::Job& job);

}  // namespace pgl::groups
