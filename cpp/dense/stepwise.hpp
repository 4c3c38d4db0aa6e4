// Edge entry and removal with the explicit Hessian: exact score and Wald tests, one edge at a time.
#pragma once

#include "dense/quadratic.hpp"

namespace pgl::dense {

struct Step {
  Vector change;    // value + change is exactly zero for a pair that is left out
  Vector variance;  // diag(H⁻¹) over the variables that are kept, or a lower bound of it
  double gain = 0;  // the fall in loss that the quadratic model promises, penalties aside
  bool solved = true;
};

// `damping` is a ridge, as a share of the diagonal.
Step stepwise_step(const StepProblem& problem, const Matrix& hessian, double damping);

// Replaces a positive semi-definite matrix by its inverse, after adding `ridge` times `scale` to
// its diagonal; more, if rounding has left it indefinite.
void invert_with_ridge(Matrix& matrix, const Vector& scale, double ridge);

}  // namespace pgl::dense
