#pragma once

#include "dense/model.hpp"
#include "inference/goodness.hpp"
#include "linalg/eigensolver.hpp"

namespace pgl::dense {

// The sample covariance in given units, as its eigendecomposition: C / (u uᵀ) = U diag(σ) Uᵀ.
struct Sample {
  Sample(ConstView covariance, double samples, Vector node_units, linalg::Eigensolver& solver);

  // σ with a ridge on C or on C⁻¹, of `softness` times its median eigenvalue. Either still
  // commutes with the true graph and keeps its side's degree, but is far less stiff.
  [[nodiscard]] Vector softened(Side side, double softness) const;

  // σ with the null directions of a singular covariance raised to its least real eigenvalue.
  [[nodiscard]] Vector guarded_spectrum() const {
    return spectrum.cwiseMax(spectrum(size() - rank));
  }

  // Whether there are samples enough for the saturated model to be a steady yardstick.
  [[nodiscard]] bool ample() const {
    return rank == size() && inference::GoodnessTest::has_rows_for_deviance(size(), n_samples);
  }

  [[nodiscard]] Index size() const { return spectrum.size(); }

  std::uint64_t identity;  // differs between any two samples
  double n_samples;
  Vector units;
  Matrix vectors;
  Vector spectrum;  // ascending; with a small ridge if C is singular
  Index rank = 0;   // the eigenvalues that stand above rounding
  double median = 0;
};

}  // namespace pgl::dense
