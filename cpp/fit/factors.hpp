// Proposals with common factors: Σ = D f(S) D + F Fᵀ.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// Factors and no edges, if they pass the test of fit.
bool may_need_no_edges(const Proposal& best, const Job& job);
std::optional<Proposal> by_factors_alone(const Proposal& best, const Job& job);

bool may_gain_by_factors(const Proposal& best, const Job& job);

// A first guess of them.
std::optional<data::Factors> likely_factors(const Proposal& best, const Job& job);

// The sparse fit beside factors, starting from those that are out of the data of `best`. It is only
// a quick one if they are not what `best` lacks.
Proposal beside_factors(const Proposal& best, const Job& job);

// With few rows, a factor that does not stand out beside a graph may be that graph's own leading
// eigenvector. It then takes most of the edges with it, but unlike a true factor not all.
bool may_be_an_eigenvector(const Proposal& factored, const Proposal& plain);

// Alternates between the loadings and the graph until the criterion settles.
Proposal alternated(Proposal proposal, const Job& job);

// Hands the weakest factors back to the graph while they fail to pay, or are more than is wanted.
Proposal with_fewer_factors(Proposal proposal, const Job& job);

}  // namespace pgl::fit
