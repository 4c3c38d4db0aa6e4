// Not in the paper: a cheap way to nearly the answer of Algorithm 2, which then only confirms it.
#pragma once

#include "admm/spectrum.hpp"
#include "common/monitor.hpp"

namespace pgl::admm {

// The Lagrange multiplier Y is `multiplier` times the commutator.
struct PrecisionGuess {
  Spectrum precision;
  double multiplier = 0;
};

PrecisionGuess guess_precision(const Matrix& covariance, const Matrix& graph, double delta,
                               Monitor& monitor);

}  // namespace pgl::admm
