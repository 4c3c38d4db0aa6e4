// What a fit returns, in the data's own units and order of nodes.
#pragma once

#include "fit/proposal.hpp"
#include "inference/blend.hpp"

namespace pgl::fit {

// Σ = D f(S) D + F Fᵀ, where D = diag(scales).
struct Solution {
  Graph graph;
  Vector eigenvalues;  // of the shift operator, ascending
  Filter filter;
  Vector scales;  // all equal unless `scaled`
  bool scaled = false;
  Vector variances;  // of D⁻¹ x along each eigenvector, which the filter was fitted to
  Matrix loadings;   // the common factors, and then the blend's root
  Index n_factors = 0;
  double slack = 0;
  double shrinkage = 0;
  double misspecification = 0;
  std::optional<inference::Goodness> goodness;  // of all this but the blend
  bool is_ambiguous = false;                    // other graphs would fit as well
  inference::Explained explained;
  Threshold threshold;
  Status status = Status::converged;

  Graph runners_up;  // the likeliest other pairs, with scores under the weakest edge's weight
  Graph affinities;  // where the edges alone would show clusters poorly

  // A dense model has these two.
  Matrix covariance;
  Matrix precision;
  // The weights' standard errors. A dense model's are costly, so if its filter tells them it has
  // only the factors by which the rows' fourth moments raise them.
  Vector errors;
  Vector error_factors;
};

// The edges and their tests are those of `found`, and the matrices those of `described`. The two
// are one unless the rows were prepared.
Solution solution_of(const Proposal& found, const Proposal& described,
                     const inference::Blend& blend, Monitor& monitor);

}  // namespace pgl::fit
