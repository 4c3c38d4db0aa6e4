// The polynomial of the first lag: B₁ = diag(own) + A + γ A². A signal that crosses two arrows
// between two rows needs no arrow of its own.
#pragma once

#include "series/equation.hpp"

namespace pgl::series {

// Drops the arrows that paths can stand in for, if that lowers the criterion, in which each arrow
// and γ cost `penalty`. Returns γ, which is 0 if the equations were left as they are.
double prune_by_paths(const History& history, double penalty, std::vector<Equation>& equations,
                      Monitor& monitor);

// Fits γ to the arrows that are there, from a start, and sets the equations' paths. Returns γ.
double fit_paths(const History& history, double start, std::vector<Equation>& equations,
                 Monitor& monitor);

}  // namespace pgl::series
