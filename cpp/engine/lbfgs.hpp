// Limited-memory BFGS within bounds.
#pragma once

#include <functional>

#include "common/constants.hpp"
#include "common/monitor.hpp"
#include "common/status.hpp"
#include "linalg/types.hpp"

namespace pgl::engine {

struct BoundedProblem {
  // Returns the value, which may be infinite, and fills in the gradient.
  std::function<double(const Vector& x, Vector& gradient)> evaluate;
  Vector lower;
  Vector upper;
  Vector curvatures;  // near the Hessian's diagonal
  // If set, it is shown every few steps' point, and brings the curvatures up to date. It returns
  // true if `evaluate` will round in another way from then on.
  std::function<bool(const Vector& x, Vector& curvatures)> review;
  double noise = 0;  // the rounding error of a value
  // The curvatures of a few variables may be far too low. They are then raised as steps show it.
  bool has_stiff_variables = false;
  int most_steps = kMostSteps;
};

// Moves x until a step promises less than `least_gain`.
Status minimise(const BoundedProblem& problem, double least_gain, Vector& x, Monitor& monitor);

}  // namespace pgl::engine
