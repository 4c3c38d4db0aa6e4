// The fitter of moment matching: weighted least squares on simulated moments.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

engine::CovarianceModel covariance_model_of(const Estimate& estimate);

// The proposal with this model in place of its own, fitted once. It is not assessed.
Proposal matched_from(Proposal base, const engine::CovarianceModel& model, bool scaled,
                      const Job& job);

}  // namespace pgl::fit
