// A fitted model as matrices: Σ = D f(S) D + F Fᵀ.
#pragma once

#include "search/multistart.hpp"

namespace pgl::scoring {

struct Estimate {
  Candidate candidate;
  Matrix loadings;  // F, N × factors

  // diag(D)
  [[nodiscard]] Vector scales() const {
    const Model& model = candidate.fit.model;
    return model.scaled() ? Vector(candidate.units.array() * model.log_scales.array().exp())
                          : candidate.units;
  }
};

// H = f(S)^(power / 2) D^power in the graph's eigenbasis, so that Hᵀ H = (D f(S) D)^power.
// `coordinates` is Vᵀ, and power is 1 or −1.
Matrix graph_root(const Estimate& estimate, const Matrix& coordinates, int power);

Matrix covariance_of(const Estimate& estimate, const Matrix& coordinates);
Matrix precision_of(const Estimate& estimate, const Matrix& coordinates);

// log det Σ + tr(C Σ⁻¹)
double loss_on(ConstView covariance, const Estimate& estimate, const Matrix& coordinates);

// By how much Pearson's statistic exceeds its expected value.
double excess_misfit(ConstView covariance, double n_samples, const Estimate& estimate,
                     const Matrix& coordinates);

// The goodness of an estimate that was not fitted to this sample as it stands.
Goodness goodness_on(ConstView covariance, const Sample& sample, const Estimate& estimate,
                     const Matrix& coordinates);

}  // namespace pgl::scoring
