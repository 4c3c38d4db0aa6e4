// The choice of the model: the simplest one, and then whichever challenger beats the best so far.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// Its edges are those that pass the default tests.
Proposal best_model(const Dataset& data, const Job& job);

}  // namespace pgl::fit
