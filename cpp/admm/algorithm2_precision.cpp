#include "admm/algorithm2_precision.hpp"

#include <cmath>
#include <utility>

#include "admm/columns.hpp"
#include "admm/precision_guess.hpp"
#include "linalg/dense.hpp"

namespace pgl::admm {
namespace {

// Where the constraint is slack both terms of the dual residual vanish, so it is measured against
// this share of ‖C‖ instead. Smaller asks for more digits of Θ⁻¹ = C.
constexpr double kLeastForce = 1e-6;

// The positive root of θ² − λθ − 1/L = 0, in the form that does not cancel.
double lemma1_eigenvalue(double lambda, double curvature) {
  const double root = std::hypot(lambda, 2 / std::sqrt(curvature));
  return lambda > 0 ? (lambda + root) / 2 : 2 / (curvature * (root - lambda));
}

}  // namespace

PrecisionLoop::PrecisionLoop(Matrix covariance, Spectrum start, double delta, double beta)
    : covariance_(std::move(covariance)),
      least_force_(kLeastForce * covariance_.norm()),
      spectrum_(std::move(start)),
      precision_(spectrum_.matrix()),
      trial_(covariance_.rows(), covariance_.rows()),
      root_(covariance_.rows(), covariance_.rows()),
      eigensolver_(covariance_.rows()),
      splitting_(covariance_.rows(), delta, beta) {}

Residuals PrecisionLoop::run(const Matrix& graph, double spread, InnerLimits limits,
                             Monitor& monitor) {
  graph_ = &graph;
  splitting_.begin(graph, spread, precision_);
  return run_inner_loop(*this, splitting_, limits, monitor);
}

void PrecisionLoop::guess(const Matrix& graph, double spread, Monitor& monitor) {
  PrecisionGuess guess = guess_precision(covariance_, graph, splitting_.radius(), monitor);
  spectrum_ = std::move(guess.precision);
  precision_ = spectrum_.matrix();
  splitting_.begin(graph, spread, precision_);
  splitting_.assume(guess.multiplier);
}

void PrecisionLoop::iterate(bool /*measured*/) {
  splitting_.linearise(*graph_);
  step();
  while (!splitting_.accepts(*graph_, precision_, trial_)) step();
  precision_.swap(trial_);
  splitting_.update();
}

// Lemma 1: trial has the eigenvectors of Θ − (β∇f(Θ) + C) / L₂.
void PrecisionLoop::step() {
  const Index n = precision_.rows();
  curvature_ = splitting_.curvature();
  const double length = 1 / curvature_;
  const double pull = splitting_.beta() / curvature_;
  const Matrix& half = splitting_.half_gradient();
  for_columns_with_rows(
      half, [&, length, pull](Index j, Index first, Index count, const double* row) {
        const double* const column = &half(first, j);
        const double* const precision = &precision_(first, j);
        const double* const covariance = &covariance_(first, j);
        double* const target = &spectrum_.vectors(first, j);
#pragma omp simd
        for (Index i = 0; i < count; ++i) {
          target[i] = precision[i] - length * covariance[i] - pull * (column[i] + row[i]);
        }
      });
  eigensolver_.decompose(spectrum_.vectors, spectrum_.values);
  for_columns(n, [&](Index j) {
    spectrum_.values[j] = lemma1_eigenvalue(spectrum_.values[j], curvature_);
    root_.col(j) = spectrum_.vectors.col(j) * std::sqrt(spectrum_.values[j]);
  });
  linalg::gram(linalg::Op::plain, root_, trial_);
}

Residuals PrecisionLoop::measure() {
  splitting_.record_slope(curvature_, precision_, trial_);
  return splitting_.residuals(*graph_, least_force_);
}

double PrecisionLoop::objective() const {
  return covariance_.cwiseProduct(precision_).sum() - spectrum_.values.array().log().sum();
}

}  // namespace pgl::admm
