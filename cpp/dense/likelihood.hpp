#pragma once

#include <optional>

#include "dense/sample.hpp"
#include "graph/filter.hpp"

namespace pgl::dense {

struct Evaluation {
  Filter filter;
  double softness = 0;
  double deviance = 0;  // R (log det Σ + tr(C Σ⁻¹)), less its value at Σ = C
};

// The Gaussian likelihood at one graph at a time, seen in that graph's eigenbasis S = V Λ Vᵀ.
class Likelihood {
 public:
  Likelihood(Index n, bool laplacian, linalg::Eigensolver& solver);

  // Returns Vᵀ. Evaluations must wait for a move.
  const Matrix& decompose(const Graph& graph);

  // Costs an eigendecomposition, unless it is already there.
  void move_to(const Sample& sample, const Model& model);

  [[nodiscard]] Evaluation evaluate(Family family, double softness,
                                    const Filter* guess = nullptr) const;

  // The family with the least deviance + penalty × degree. Where a family's deviance is above
  // `expected`, its penalty rises in proportion.
  [[nodiscard]] Evaluation best_family(const FamilyLimits& limits, double softness, double penalty,
                                       double expected) const;

  // diag(Vᵀ D⁻¹ C D⁻¹ V), for a C with the sample's eigenvectors and this spectrum.
  [[nodiscard]] Vector variances(const Vector& spectrum) const;

  // residual = the covariance, whitened by the model, less I. `scratch` is overwritten.
  void whitened_residual(const Evaluation& evaluation, Matrix& scratch, Matrix& residual) const;

  // The deviance, or without ample samples Pearson's R/2 ‖whitened residual‖².
  [[nodiscard]] double statistic(const Evaluation& evaluation) const;

  [[nodiscard]] const Sample& sample() const { return *sample_; }
  [[nodiscard]] const Vector& eigenvalues() const { return eigenvalues_; }
  // Vᵀ: a column holds one node's coordinates, which is what products on edges read.
  [[nodiscard]] const Matrix& coordinates() const { return coordinates_; }
  [[nodiscard]] bool laplacian() const { return laplacian_; }
  [[nodiscard]] bool scaled() const { return log_scales_.size() > 0; }

 private:
  [[nodiscard]] double offset(const Vector& spectrum) const;

  linalg::Eigensolver& solver_;
  bool laplacian_;
  const Sample* sample_ = nullptr;
  std::uint64_t identity_ = 0;  // of the sample that the overlap is with
  Graph graph_;
  Vector log_scales_;
  Vector eigenvalues_;
  Matrix coordinates_;
  Matrix overlap_;  // Vᵀ D⁻¹ U
};

}  // namespace pgl::dense
