// From the engine's graph to a whole model.
#pragma once

#include "fit/data.hpp"
#include "fit/solution.hpp"
#include "sparse/engine.hpp"

namespace pgl::scoring {

// Gives the engine's graph its filter, and the loadings beside it.
Solution solution_of(sparse::Engine& engine, const Settings& settings, bool rough,
                     Monitor& monitor);

// For rough data without factors, lets the leading component compete with the graph.
void try_leading_factor(sparse::Engine& engine, Solution& solution, const Settings& settings,
                        Monitor& monitor);

// Takes the engine's first solution to the last: allows for its misfit, chooses the edges as the
// settings ask, and adds the slack.
Solution finish_sparsely(sparse::Engine& engine, Solution solution, const Data& data,
                         const Settings& settings, Monitor& monitor);

}  // namespace pgl::scoring
