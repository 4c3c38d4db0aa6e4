// What Algorithm 3 starts from. The graphs are all in the feasible set.
#pragma once

#include "admm/spectrum.hpp"
#include "common/monitor.hpp"

namespace pgl::admm {

// The default: GSR with a reweighted ℓ₁ norm plus ‖C^(-½) (CS − SC) C^(-½)‖², in which
// every pair of eigenvectors has about the same sampling error.
Matrix whitened_gsr(const Spectrum& covariance, double n_samples, Monitor& monitor);

// A given graph, scaled so that its least degree is 1, with its isolated nodes linked.
// With `sparse`, even the weakest node that has edges sets the scale, and so gets no new ones.
Matrix feasible_start(const Matrix& graph, bool sparse);

// The graph scaled down, with small weights added and hubs cut so that every degree is 1.
// No feasible graph has a smaller ℓ₁ norm.
Matrix with_least_norm(const Matrix& graph);

}  // namespace pgl::admm
