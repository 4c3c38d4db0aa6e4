// The weights, the scales and the filter that match the moments.
#pragma once

#include "common/status.hpp"
#include "engine/moment_match.hpp"

namespace pgl::engine {

struct MomentPlan {
  double least_gain = 0;  // in loss, for each parameter
  int most_steps = kMostSteps;
  bool free_scales = false;
};

// The size that a tenth of the weights exceed.
double strong_weight(Graph graph);

// On the model's edges. The curvatures may be those of a model nearby, and with free scales must
// have been taken for these edges. A fit that ends at the limit of its reach has not converged.
// Its steps simulate only the `rough` probes, which may be as many as the match's own.
Status fit_moments(MomentMatch& match, const Probes& rough, const Curvatures& curvatures,
                   const GraphRules& rules, const MomentPlan& plan, CovarianceModel& model,
                   Monitor& monitor);

}  // namespace pgl::engine
