// The first half of a fit: the best of the proposals, with the edges that pass the default tests.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

Proposal best_proposal(const Dataset& data, const Job& job);

}  // namespace pgl::fit
