// Algorithm 2: minimise tr CΘ − log det Θ, subject to ‖SΘ − ΘS‖ ≤ δ.
#pragma once

#include "admm/spectrum.hpp"
#include "admm/splitting.hpp"
#include "linalg/eigensolver.hpp"

namespace pgl::admm {

// Keeps Θ, Q and Y from one run to the next.
class PrecisionLoop {
 public:
  PrecisionLoop(Matrix covariance, Spectrum start, double delta, double beta);

  // `spread` bounds the distance between the graph's extreme eigenvalues.
  Residuals run(const Matrix& graph, double spread, InnerLimits limits, Monitor& monitor);

  // Moves Θ, Q and Y to a guess of the answer for this graph.
  void guess(const Matrix& graph, double spread, Monitor& monitor);

  [[nodiscard]] const Matrix& precision() const { return precision_; }
  [[nodiscard]] const Spectrum& spectrum() const { return spectrum_; }
  [[nodiscard]] double objective() const;
  [[nodiscard]] const Splitting& splitting() const { return splitting_; }

  // For run_inner_loop.
  void iterate(bool measured);
  Residuals measure();

 private:
  void step();

  Matrix covariance_;
  const Matrix* graph_ = nullptr;
  double curvature_ = 0;  // L₂
  double least_force_;
  Spectrum spectrum_;  // of the last step tried, which between iterations is Θ
  Matrix precision_;
  Matrix trial_;
  Matrix root_;
  linalg::Eigensolver eigensolver_;
  Splitting splitting_;
};

}  // namespace pgl::admm
