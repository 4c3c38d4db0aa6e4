#pragma once

#include "dense/hessian_product.hpp"
#include "dense/likelihood.hpp"

namespace pgl::dense {

using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

// One scoring step's problem: choose the change x that minimises
//     ½ xᵀ H x − descentᵀ x + Σ penalty_e [value_e + x_e ≠ 0].
// The variables are the pairs, then the node scales. Units are the loss's, which is deviance / R.
struct StepProblem {
  Graph pairs;      // the edges, and the newcomers with weight 0
  Vector value;     // the weight above the least that the variable may have
  Vector descent;   // minus the gradient
  Vector diagonal;  // near that of H
  Vector penalty;
  Flags bounded;  // value + x must not be negative

  [[nodiscard]] Index size() const { return value.size(); }
};

// Which pairs may join the edges in a step.
struct Entry {
  double penalty = 0;  // in deviance
  double least_gain = 0;
  Index most = 0;
  // While the edges' own weights are off, every score is inflated. This raises the bar to match.
  bool wary = false;
};

// The Fisher-scoring model of the likelihood around the point where it stands.
class Quadratic {
 public:
  Quadratic(Index n, const GraphRules& rules);

  void expand(const Likelihood& likelihood, const Evaluation& evaluation);

  // The graph's edges, and the newcomers with the best score tests.
  StepProblem step_problem(const Graph& graph, const Entry& entry);

  [[nodiscard]] const Geometry& geometry() const { return geometry_; }
  HessianProduct& product() { return product_; }

 private:
  [[nodiscard]] double pair_descent(Index a, Index b) const;
  [[nodiscard]] Graph newcomers(const Graph& graph, const Entry& entry,
                                const Floats& curvatures) const;

  const GraphRules& rules_;
  Geometry geometry_;
  HessianProduct product_;
  Matrix descent_;  // V (G ∘ residual) Vᵀ
  Matrix scratch_;
  Vector scale_descent_;
  double n_samples_ = 0;
};

}  // namespace pgl::dense
