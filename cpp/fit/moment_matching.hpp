// Moment matching: white noise through any polynomial filter of the graph. Like the sparse fit it
// needs no eigenvectors, and its memory grows only with the table and the edges.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// Most of its edges lie in triangles, as when the precision side takes pairs two steps apart for
// edges.
bool looks_squared(const Proposal& fitted);

bool may_gain_by_moments(const Proposal& best, const Job& job);

// The graph that matches the covariance. It shares the incumbent's data and screen.
std::optional<Proposal> by_moments(const Proposal& incumbent, const Job& job);

}  // namespace pgl::fit
