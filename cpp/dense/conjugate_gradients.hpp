// Edge entry and removal without the Hessian: edges are tested in batches, between solves.
#pragma once

#include "common/monitor.hpp"
#include "dense/stepwise.hpp"

namespace pgl::dense {

struct SolveLimits {
  int products = 0;  // in one solve
  // A solve ends when the gain still to come is under this share of the gain so far, or this loss.
  double least_share = 0;
  double least_gain = 0;
  double damping = 0;  // a ridge, as a share of the diagonal
};

Step iterative_step(const StepProblem& problem, HessianProduct& hessian, const SolveLimits& limits,
                    Monitor& monitor);

}  // namespace pgl::dense
