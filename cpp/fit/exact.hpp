// The proposals of the dense methods, which maximise the exact likelihood on N × N matrices.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// The dense methods work in the eigenvectors of the covariance, so they need memory, and two rows
// for each node; fewer in proportion where a try is cheap.
bool allows_dense(const Dataset& data);

// The same edges, with the most likely weights in the family that suits them best.
Proposal polished(Proposal proposal, const Job& job);

// Whether one short search comes to rest, and on another graph than the proposal's.
bool trial_disagrees(const Proposal& proposal, const Job& job);

// The best graph of many starts, under any filter. Only the data and the screen of `base` are used.
// Beside factors, or from a start, the search is brief. The result is not assessed.
Proposal searched(Proposal base, const Job& job);

}  // namespace pgl::fit
