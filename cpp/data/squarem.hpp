// Runs EM steps to their fixed point, with the squared extrapolation of Varadhan and Roland (2008).
#pragma once

#include "common/status.hpp"
#include "data/em_step.hpp"

namespace pgl::data {

struct FixedPoint {
  Guide guide;
  Tails tails;
  Flags collapsed;
  Status status = Status::converged;
};

// Stops once a step is small beside the sampling noise of a covariance of `n_samples` rows.
FixedPoint iterate(const EmStep& step, double n_samples, Monitor& monitor);

}  // namespace pgl::data
