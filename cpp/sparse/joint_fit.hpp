// The weights, the scales and β that minimise the pseudo-likelihood, on given edges.
#pragma once

#include "common/status.hpp"
#include "sparse/pseudo_likelihood.hpp"

namespace pgl::scoring::sparse {

struct JointPlan {
  double ridge = 0;
  double least_gain = 0;     // in loss, for each parameter
  bool curved = true;        // β is free; otherwise it is 0
  bool tied_scales = false;  // the log scales move together
  bool laplacian = false;
};

Status fit_jointly(PseudoLikelihood& likelihood, const GraphRules& rules, const JointPlan& plan,
                   QuadraticModel& model, Monitor& monitor);

}  // namespace pgl::scoring::sparse
