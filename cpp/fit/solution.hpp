// What a fit returns, in the data's own units and order of nodes.
#pragma once

#include "fit/proposal.hpp"
#include "inference/slack.hpp"

namespace pgl::fit {

// A model that was tried on held-out rows.
struct Trial {
  double edge_price = 0;
  double shrinkage = 0;
  double degree = 0;
  double n_factors = 0;
  double n_edges = 0;
  double slack = 0;
  double loss = 0;
};

// Σ = D f(S) D + F Fᵀ, where D = diag(scales).
struct Solution {
  Graph graph;
  Vector eigenvalues;  // of the shift operator, ascending
  Filter filter;
  Vector scales;  // all equal unless `scaled`
  bool scaled = false;
  Vector variances;       // of D⁻¹ x along each eigenvector, which the filter was fitted to
  Matrix loadings;        // the common factors, and then the slack
  Floats short_loadings;  // in their place, where the slack is a copy of a large table
  Index n_factors = 0;
  double slack = 0;
  double shrinkage = 0;
  inference::Goodness goodness;  // before any shrinkage and slack
  bool is_square = false;        // as in a proposal
  inference::Explained explained;
  Threshold threshold;
  Status status = Status::converged;

  Graph runners_up;  // the likeliest other pairs, with scores under the weakest edge's weight
  Graph affinities;  // where the edges alone would show clusters poorly
  std::vector<Trial> trials;
  Index chosen = 0;  // among the trials

  // A dense model has these two. A sparse one has its weights' standard errors instead, because
  // they cannot be computed later without the data.
  Matrix covariance;
  Matrix precision;
  Vector errors;
};

// A proposal with its final edges.
struct Choice {
  Proposal proposal;
  inference::Goodness goodness;  // before any shrinkage
};

Trial trial_of(const Proposal& proposal, double slack, double loss);

Solution solution_of(const Choice& choice, const inference::Slack& slack, Monitor& monitor);

}  // namespace pgl::fit
