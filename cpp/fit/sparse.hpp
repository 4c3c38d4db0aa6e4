// The sparse fit's proposals: the graph of a precision D (I − S + β S²) D, in memory that grows
// only with the table and the edges.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// Screens the pairs, and has no edges yet. It is not assessed.
Proposal screened(const Dataset& data, const Job& job);
Proposal screened(const Dataset& data, const std::shared_ptr<const screen::Screen>& screen,
                  const Job& job);

// A quick fit among each node's strongest correlates, after the screen. It is not assessed.
Proposal first_fit(Proposal proposal, const Job& job);

// Each node's few pairs whose residuals are most correlated.
Graph late_pairs(const Proposal& proposal, const Job& job);

// Lists more candidates by the residuals, and keeps the pairs that pass their tests. It takes an
// assessed proposal, and returns one.
Proposal tested(Proposal proposal, const Job& job);

// The whole of it.
Proposal sparse_fit(const Dataset& data, const Job& job);

// A signed graph can pass its test by spelling out a polynomial of a sparser graph.
bool may_be_spelt_out(const Proposal& best);

// The screen's choice of signs can be wrong. Negative links hide among correlations that are all
// positive, and taking out a factor makes correlations negative by itself.
bool may_gain_by_other_signs(const Proposal& best, const Job& job);

}  // namespace pgl::fit
