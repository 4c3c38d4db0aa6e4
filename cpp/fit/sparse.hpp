// The sparse engine's proposals: the graph of a precision D (I − S + β S²) D, in memory that grows
// only with the table and the edges.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// Screens the pairs, and has no edges yet. It is not assessed.
Proposal screened(const Dataset& data, const Job& job);

// A quick fit among each node's strongest correlates. It is not assessed.
Proposal first_fit(const Dataset& data, const Job& job);

// Lists more candidates by the residuals, and keeps the pairs that pass their tests. It takes an
// assessed proposal, and returns one.
Proposal tested(Proposal proposal, const Job& job);

// If the model does not hold, nothing but the penalised fit will choose this table's edges. Its
// tests then only need to tell how large the misfit is.
bool is_left_to_penalty(const Proposal& proposal, const Job& job);

// Minimises the pseudo-likelihood with a lasso on the pairs of `lasso`, at the estimate's β.
Estimate with_lasso(const Proposal& proposal, Estimate start, const Graph& lasso, double least_gain,
                    const Job& job);

}  // namespace pgl::fit
