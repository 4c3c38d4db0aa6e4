// The large entries of a covariance's symmetric square root. They are the products of columns, so
// they are screened like correlations, and no array is larger than the table.
#pragma once

#include "screen/pass.hpp"

namespace pgl::engine {

// A symmetric matrix that has been scaled to a unit diagonal.
struct Entries {
  Graph pairs;      // each node's largest
  Vector diagonal;  // before the scaling, with a geometric mean of 1
  double error;     // the standard error of one
};

// For Z = rows × diag(scales), this is a multiple of Y = (Z Zᵀ)^(−1/4) Z, so that YᵀY is the square
// root of ZᵀZ.
Floats half_whitened(const Floats& rows, const Vector& scales, Monitor& monitor);

// Those of that square root.
Entries root_entries(const Floats& rows, const Vector& scales, const screen::PassContext& context);

}  // namespace pgl::engine
