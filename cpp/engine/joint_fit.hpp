// The weights, the scales and β that minimise the penalised pseudo-likelihood.
#pragma once

#include "common/status.hpp"
#include "engine/pseudo_likelihood.hpp"

namespace pgl::engine {

// A Gaussian prior on some weights, which adds ½ stiffness × (weight − centre)² to the loss.
struct Anchors {
  Graph centres;
  Graph stiffnesses;
};

struct JointPlan {
  double ridge = 0;
  double least_gain = 0;     // in loss, for each parameter
  bool free_beta = true;     // otherwise it stays as it is
  bool tied_scales = false;  // the log scales move together
  bool laplacian = false;
  // A lasso for each pair, whose sign is the one that its weight may take. Empty for none.
  Graph lasso;
  Anchors anchors;
};

// The least and the greatest weight that an edge may take, under a lasso of this sign.
std::pair<double, double> range_of(const Edge& edge, const GraphRules& rules, double lasso);

// Near the Hessian's diagonal: for the weights, β, and the log scales.
Vector curvatures_of(const QuadraticModel& model, double ridge);

// The pairs outside the model whose slope exceeds their lasso, unless they promise too little.
Graph entering_pairs(const QuadraticModel& model, const JointPlan& plan, const Graph& others,
                     const Vector& slopes);

// On the model's edges.
Status fit_jointly(PseudoLikelihood& likelihood, const GraphRules& rules, const JointPlan& plan,
                   QuadraticModel& model, Monitor& monitor);

// On all the pairs of the lasso, by an active set that begins as the model's edges. The model ends
// with the pairs whose weight is not zero.
Status fit_lasso(PseudoLikelihood& likelihood, const GraphRules& rules, const JointPlan& plan,
                 QuadraticModel& model, Monitor& monitor);

}  // namespace pgl::engine
