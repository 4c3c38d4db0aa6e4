// Which starts are tried, in which order, and when to stop.
#pragma once

#include "polish/context.hpp"
#include "search/multistart.hpp"

namespace pgl::scoring {

enum class Effort : std::uint8_t { brief, full };

// Enters starts until the winner is convincing, or more of them have stopped paying.
Candidate best_of_starts(Context& context, SampleCache& cache, const Settings& settings,
                         Effort effort);

}  // namespace pgl::scoring
