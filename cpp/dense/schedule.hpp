// Which starts are tried, in which order, and when to stop.
#pragma once

#include "dense/multistart.hpp"

namespace pgl::dense {

// Enters the given start and then its own, until the winner is convincing or more of them have
// stopped paying. It enters at most `budget`.
Candidate best_of_starts(SampleCache& cache, Refiner& refiner, const Limits& limits,
                         const std::optional<Model>& given, int budget, Monitor& monitor);

}  // namespace pgl::dense
