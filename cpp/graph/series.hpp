// Functions of a graph's eigenvalues, as Chebyshev series over their range.
#pragma once

#include <functional>
#include <optional>

#include "linalg/types.hpp"

namespace pgl::graph {

// Ascending from low to high, and closer together at the ends.
Vector lobatto_points(Index count, double low, double high);

// A series at points from −1 to 1.
Eigen::ArrayXd series_at(const Vector& coefficients, const Eigen::ArrayXd& points);

// The series of a positive function on [−1, 1]. Its error is everywhere under `tolerance` times the
// function's least value, as far as rounding and this many terms allow.
Vector series_of(const std::function<Eigen::ArrayXd(const Eigen::ArrayXd&)>& function,
                 double tolerance, Index most_terms);

// That of 1 / p. It throws unless p is positive.
Vector inverse_series(const Vector& coefficients, double tolerance);

// Raises a polynomial that falls below `least` anywhere in its range. By default that is its
// rounding error in single precision.
void keep_positive(Vector& coefficients, std::optional<double> least = {});

}  // namespace pgl::graph
