// The regression of one series on the past, by forward and backward steps.
#pragma once

#include "series/history.hpp"

namespace pgl::series {

// The penalty of a term that must stay.
constexpr double kForced = -HUGE_VAL;

// What a term of lag 1 must lower the deviance by. The controls are a series' own past and the
// factors. The constant and the series' own last value always stay.
struct Penalties {
  double arrow = kForced;
  double control = kForced;
};

// What a lag adds to the penalty.
inline double cost_of_lag(Index lag) { return 4 * std::log(static_cast<double>(lag)); }

struct Equation {
  Terms terms;
  Terms paths;          // the terms of γ A², whose weights the regression takes as given
  double variance = 1;  // of the shocks
};

// The candidates that forward steps take.
Terms forward_steps(const History& history, Index target, const Terms& candidates,
                    Penalties penalties);

// Least squares, after dropping one by one the terms that do not pay their penalty. The statistics
// and the standard errors allow for shocks whose size varies, as under heavy tails.
Equation backward_steps(const History& history, Index target, const Equation& start,
                        Penalties penalties);

// They are 0 in the rows that the equation cannot use.
Vector shocks_of(const History& history, Index target, const Equation& equation);

// The terms' columns and then the target less its paths, with zeros in the rows that are not used.
Matrix design_of(const History& history, Index target, const Equation& equation);

// The products of the design's columns, of which the first `count` are regressed out of the rest by
// Goodnight's sweep operator. Their own block becomes minus its inverse. A column that repeats
// earlier ones is set to 0.
Matrix swept_products(const Matrix& design, Index count);

}  // namespace pgl::series
