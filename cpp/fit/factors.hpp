// Proposals with common factors beside the graph: Σ = D f(S) D + F Fᵀ.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// The factors that might beat this proposal, or those that the user asks for. There may be none.
data::Factors likely_factors(const Proposal& proposal, const Job& job);

// A quick proposal with factors whose number and directions no longer change much. Strong factors
// hide weaker ones, and a graph takes in part of those that it was fitted with. So quick fits to
// the rest improve on the first guess.
Proposal with_settled_factors(const Proposal& plain, const data::Factors& guess, const Job& job);

// A factor weakens the edges around it, so it gets no credit for weak edges. Against a graph that
// passes the test it must leave a clear graph or none, or it has only taken that graph's leading
// eigenvector.
bool wins_clearly(Proposal factored, const Proposal& plain);

// Alternates between the loadings and the graph until the criterion settles.
Proposal alternated(Proposal proposal, const Job& job);

// Hands the weakest factors back to the graph while they fail to pay, or are more than is wanted.
Proposal with_fewer_factors(Proposal proposal, const Job& job);

}  // namespace pgl::fit
