// The weights, the scales and β that minimise the penalised pseudo-likelihood.
#pragma once

#include "common/status.hpp"
#include "engine/pseudo_likelihood.hpp"

namespace pgl::engine {

struct JointPlan {
  double ridge = 0;
  double least_gain = 0;     // in loss, for each parameter
  bool free_beta = true;     // otherwise it stays as it is
  bool tied_scales = false;  // the log scales move together
  bool laplacian = false;
  // A lasso for each pair, whose sign is the one that its weight may take. Empty for none.
  Graph lasso;
};

// On the model's edges.
Status fit_jointly(PseudoLikelihood& likelihood, const GraphRules& rules, const JointPlan& plan,
                   QuadraticModel& model, Monitor& monitor);

// On all the pairs of the lasso, by an active set that begins as the model's edges. The model ends
// with the pairs whose weight is not zero.
Status fit_lasso(PseudoLikelihood& likelihood, const GraphRules& rules, const JointPlan& plan,
                 QuadraticModel& model, Monitor& monitor);

}  // namespace pgl::engine
