// The proposals of the dense methods, which maximise the exact likelihood on N × N matrices.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// They work in the eigenvectors of the covariance, so they need two rows for each node; fewer in
// proportion where a try is cheap.
bool allows_dense(const Dataset& data);

// The same edges, with the most likely weights in the family that suits them best.
bool may_gain_by_refit(const Proposal& best, const Job& job);
std::optional<Proposal> by_refit(const Proposal& best, const Job& job);

// The best graph of many starts, under any filter.
bool may_gain_by_search(const Proposal& best, const Job& job);
std::optional<Proposal> by_search(const Proposal& best, const Job& job);

}  // namespace pgl::fit
