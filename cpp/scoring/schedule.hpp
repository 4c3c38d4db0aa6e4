// Which starts are tried, in which order, and when to stop.
#pragma once

#include "scoring/contest.hpp"
#include "scoring/context.hpp"

namespace pgl::scoring {

enum class Effort : std::uint8_t { brief, full };

// Enters starts until the winner is convincing, or more of them have stopped paying.
Candidate best_of_starts(Context& context, Samples& samples, const Settings& settings,
                         Effort effort);

}  // namespace pgl::scoring
