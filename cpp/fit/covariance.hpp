// Moment matching: white noise through any polynomial filter of the graph. Like
// the precision side it needs no eigenvectors, and its memory grows only with the table and the
// edges.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// Among few nodes the dense search is as cheap, and it has more filters.
bool suits_moments(const Dataset& data);

// Most of its edges lie in triangles, as when the precision side takes pairs two steps apart for
// edges.
bool looks_squared(const Proposal& fitted);

// For a fit on the precision side that leaves much unexplained among sparse correlations: whether
// its graph does better under a polynomial covariance. The trial costs about as much as a first
// fit.
bool may_be_polynomial(const Proposal& fitted, const Job& job);

// It fits, or has too little misfit to be worth more work.
bool is_mended(const Proposal& proposal);

// The graph that matches the covariance. It shares the incumbent's data and screen, and no further
// search is made once it has beaten that.
Proposal by_moments(const Proposal& incumbent, const Job& job);

}  // namespace pgl::fit
