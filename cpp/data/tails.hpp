// Student's t as a Gaussian whose every row has a scale of its own.
#pragma once

#include <optional>

#include "linalg/types.hpp"

namespace pgl::data {

// One entry for each row.
struct Distances {
  Vector squared;  // Mahalanobis, up to one common factor
  Vector counts;   // of the values behind each
  Vector weights;  // they sum to 1
};

struct Tails {
  double dof = 0;
  Vector trust;  // each row's expected inverse scale; the weighted mean is 1
};

// Fits the common factor, and the degrees of freedom unless they are given, by maximum likelihood.
Tails fit_tails(Distances distances, std::optional<double> dof);

// The covariance of Student's t over its scatter matrix, ν / (ν − 2), held finite for small ν.
double variance_factor(double dof);

// What a row of `count` values is worth for the shape of the scatter matrix, beside a Gaussian row.
double efficiency(double dof, double count);

}  // namespace pgl::data
