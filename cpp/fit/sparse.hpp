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

// The whole of it, on the data with no factor taken out.
std::optional<Proposal> by_sparse_fit(const Proposal& best, const Job& job);

// Negative links can hide among correlations that are all positive. This fits them beside the same
// factors as `best` has.
bool may_gain_by_signs(const Proposal& best, const Job& job);
std::optional<Proposal> by_signed_fit(const Proposal& best, const Job& job);

}  // namespace pgl::fit
