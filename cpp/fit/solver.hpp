// The default solver: the sparse graph S and the polynomial filter that best explain a covariance.
#pragma once

#include "common/monitor.hpp"
#include "common/status.hpp"
#include "model/settings.hpp"
#include "select/held_out.hpp"

namespace pgl::scoring {

// Σ = D f(S) D + F Fᵀ, where D = diag(scales).
struct Solution {
  Graph graph;
  Vector eigenvalues;  // of the shift operator, ascending
  Filter filter;
  Vector scales;  // all equal unless `scaled`
  bool scaled = false;
  Vector variances;  // of D⁻¹ x along each eigenvector, which the filter was fitted to
  Matrix covariance;
  Matrix precision;
  Goodness goodness;
  double edge_price = 0;
  Matrix loadings;
  Selection selection;  // without trials unless held-out rows chose the model
  Status status = Status::converged;
};

Solution solve(ConstView covariance, double n_samples, const Settings& settings, Monitor& monitor);

}  // namespace pgl::scoring
