#pragma once

#include <optional>
#include <vector>

#include "common/status.hpp"
#include "model/filter.hpp"
#include "model/goodness.hpp"
#include "select/slack.hpp"

namespace pgl::scoring {

// Σ = D f(S) D + F Fᵀ, where D = diag(scales).
struct Solution {
  Graph graph;
  Vector eigenvalues;  // of the shift operator, ascending
  Filter filter;
  Vector scales;  // all equal unless `scaled`
  bool scaled = false;
  Vector variances;  // of D⁻¹ x along each eigenvector, which the filter was fitted to
  Matrix loadings;   // the common factors, and then the slack
  Index n_factors = 0;
  Goodness goodness;  // without the slack
  double edge_price = 0;
  std::optional<double> rate;  // of false discoveries, if that set the price
  Status status = Status::converged;

  // Only the dense steps give these.
  Matrix covariance;
  Matrix precision;

  // Only the sparse engine gives these.
  Vector errors;     // of the edges' weights
  Graph affinities;  // where the edges alone would show clusters poorly
  double shrinkage = 0;
  double slack = 0;
  std::vector<Slack> trials;  // on held-out rows
};

}  // namespace pgl::scoring
