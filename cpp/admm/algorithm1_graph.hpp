// Algorithm 1: minimise ρ‖S‖₁ + η/2 ‖S‖² over the feasible set, subject to ‖ΘS − SΘ‖ ≤ δ.
#pragma once

#include <utility>

#include "admm/projection.hpp"
#include "admm/splitting.hpp"

namespace pgl::admm {

struct ElasticNet {
  double rho;
  double eta;
};

// Keeps S, P and Z from one run to the next.
class GraphLoop {
 public:
  // `start` must be feasible.
  GraphLoop(Matrix start, ElasticNet penalty, double delta, double beta);

  // `spread` bounds the distance between the precision's extreme eigenvalues.
  Residuals run(const Matrix& precision, double spread, InnerLimits limits, Monitor& monitor);

  // Gives each entry of S its own factor in ‖S‖₁.
  void set_weights(Matrix weights) { weights_ = std::move(weights); }

  // The residuals of the last run's S, P and Z against a precision that has since moved.
  Residuals recheck(const Matrix& precision, double spread);

  [[nodiscard]] const Matrix& graph() const { return graph_; }
  [[nodiscard]] double objective() const;
  [[nodiscard]] const Splitting& splitting() const { return splitting_; }

  // For run_inner_loop.
  void iterate(bool measured);
  Residuals measure();

 private:
  void step(Accuracy accuracy);
  [[nodiscard]] double least_force() const;

  ElasticNet penalty_;
  const Matrix* precision_ = nullptr;
  double curvature_ = 0;  // L₁
  Matrix weights_;        // empty for all 1
  Matrix graph_;
  Matrix trial_;
  Matrix target_;
  FeasibleSet feasible_set_;
  Splitting splitting_;
};

// The norm of the elastic net's gradient, or 1 where there is no penalty at all.
double penalty_force(ElasticNet penalty, const Matrix& graph);

// A bound on the distance between a graph's extreme eigenvalues.
double graph_spread(const Matrix& graph);

}  // namespace pgl::admm
