// The passes over all lagged pairs, which leave a few candidates for each target.
#pragma once

#include "series/equation.hpp"

namespace pgl::series {

// Columns of length 1, or 0. Their rows are padded with zeros for the passes.
Floats unit_columns(const History& history, const std::function<Vector(Index)>& column_of,
                    Monitor& monitor);

// Adds to each target's list the sources that are most correlated with its shocks `lag` rows later.
// Among many series, the pass is made only if a sample of the targets has a pair whose statistic
// exceeds `bar`. With a bar of 0 it is always made.
void screen_lag(const Floats& shocks, const Floats& sources, Index lag, double bar,
                std::vector<Terms>& lists, Monitor& monitor);

}  // namespace pgl::series
