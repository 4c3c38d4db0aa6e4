// The fit for data that the model describes only approximately, which is every real table.
//
// Tests cannot choose its edges: misfit makes many pairs significant, and among correlated
// competitors noise picks the winner. So one lasso fit of a Markov field takes their place, whose
// answer changes smoothly with the data. With m the misspecification and s a pair's standard error,
// the lasso is
//     m s on the edges that passed their tests,    s / m on all other pairs,
// and the ridge and 1 − β / β₀ are proportional to m. At m = 0 that is the tested graph itself, and
// at m = 1 it depends on the tests only through its first ridge.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// For a proposal of the sparse fit. The result is not assessed.
Proposal penalised(Proposal proposal, double misspecification, const Job& job);

}  // namespace pgl::fit
