// Checks of a covariance with a positive diagonal, on the correlation scale, where units cancel.
#pragma once

#include <vector>

#include "linalg/types.hpp"

namespace pgl::data {

// One entry for each node.
struct Faults {
  std::vector<bool> asymmetric;
  std::vector<bool> beyond_one;  // it has a correlation beyond −1 or 1
};

// Averages the matrix with its transpose, and notes the faults that exceed `rounding`.
Faults symmetrise(View covariance, double rounding);

// Whether every eigenvalue of the correlation matrix is above `least`, which may be negative.
bool eigenvalues_exceed(ConstView covariance, double least);

}  // namespace pgl::data
