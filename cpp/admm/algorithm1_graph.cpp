#include "admm/algorithm1_graph.hpp"

#include <utility>

#include "admm/columns.hpp"

namespace pgl::admm {

GraphLoop::GraphLoop(Matrix start, ElasticNet penalty, double delta, double beta)
    : penalty_(penalty),
      graph_(std::move(start)),
      trial_(graph_.rows(), graph_.rows()),
      target_(graph_.rows(), graph_.rows()),
      feasible_set_(graph_.rows()),
      splitting_(graph_.rows(), delta, beta) {}

Residuals GraphLoop::run(const Matrix& precision, double spread, InnerLimits limits,
                         Monitor& monitor) {
  precision_ = &precision;
  splitting_.begin(precision, spread, graph_);
  return run_inner_loop(*this, splitting_, limits, monitor);
}

void GraphLoop::iterate(bool measured) {
  const Accuracy accuracy = measured ? Accuracy::exact : Accuracy::rough;
  splitting_.linearise(*precision_);
  step(accuracy);
  while (!splitting_.accepts(*precision_, graph_, trial_)) step(accuracy);
  graph_.swap(trial_);
  splitting_.update();
}

// trial = the projection of S − (ρ11ᵀ + ηS + β∇g(S)) / L₁
void GraphLoop::step(Accuracy accuracy) {
  // L₁ ≥ ρ keeps the point within 1 of the feasible set when the constraint is slack.
  curvature_ = std::max(splitting_.curvature() + penalty_.eta, penalty_.rho);
  if (curvature_ == 0) curvature_ = 1;
  const double kept = 1 - penalty_.eta / curvature_;
  const double drop = penalty_.rho / curvature_;
  const double pull = splitting_.beta() / curvature_;
  const Matrix& half = splitting_.half_gradient();
  for_columns_with_rows(
      half, [&, kept, drop, pull](Index j, Index first, Index count, const double* row) {
        const double* const column = &half(first, j);
        const double* const weights = &graph_(first, j);
        double* const target = &target_(first, j);
#pragma omp simd
        for (Index i = 0; i < count; ++i) {
          target[i] = kept * weights[i] - drop - pull * (column[i] + row[i]);
        }
      });
  if (weights_.size() > 0) target_.array() += drop * (1 - weights_.array());
  feasible_set_.project(target_, trial_, accuracy);
}

Residuals GraphLoop::measure() {
  splitting_.record_slope(curvature_ - penalty_.eta, graph_, trial_);
  return splitting_.residuals(*precision_, least_force());
}

Residuals GraphLoop::recheck(const Matrix& precision, double spread) {
  splitting_.begin(precision, spread, graph_);
  return splitting_.residuals(precision, least_force());
}

// With weights it is the force on the edges alone, so that a few false ones are not overlooked.
double GraphLoop::least_force() const {
  if (weights_.size() == 0 || penalty_.rho == 0) return penalty_force(penalty_, graph_);
  return penalty_.rho * std::max(1.0, (graph_.array() > 0).select(weights_, 0).norm());
}

double GraphLoop::objective() const {
  const double norm = weights_.size() > 0 ? weights_.cwiseProduct(graph_).sum() : graph_.sum();
  return penalty_.rho * norm + penalty_.eta / 2 * graph_.squaredNorm();
}

double penalty_force(ElasticNet penalty, const Matrix& graph) {
  const double force = (penalty.rho + penalty.eta * graph.array()).matrix().norm();
  return force > 0 ? force : 1;
}

// No eigenvalue is further from zero than the largest degree.
double graph_spread(const Matrix& graph) { return 2 * graph.colwise().sum().maxCoeff(); }

}  // namespace pgl::admm
