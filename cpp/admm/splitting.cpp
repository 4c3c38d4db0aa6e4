#include "admm/splitting.hpp"

#include <cmath>
#include <limits>

#include "admm/columns.hpp"
#include "linalg/dense.hpp"

namespace pgl::admm {
namespace {

using linalg::Op;

// Backtracking starts from this share of the gain's bound, and a rejected step raises the gain to
// this multiple of what it met. It never falls again: steps that keep probing the limit of
// stability amplify rounding, until the graph depends on the data's units.
constexpr double kFirstGainShare = 0.125;
constexpr double kGainGrowth = 1.5;
// The paper's μ and τ: β changes by τ when one residual is μ times the other.
constexpr double kImbalance = 5;
constexpr double kBetaStep = 2;
// Larger settles β sooner, at a value that may be further from the best.
constexpr double kPatienceGrowth = 1.2;
// β stays within this factor of its first value; an infeasible subproblem would raise it for ever.
constexpr double kBetaRange = 1e8;

// β must be about this share of a known multiplier for the loop to correct that soon.
constexpr double kAssumedBeta = 0.03;

constexpr double kTiny = std::numeric_limits<double>::min();

}  // namespace

Splitting::Splitting(Index n, double radius, double beta)
    : radius_(radius),
      beta_(beta),
      first_beta_(beta),
      patience_(kPatienceGrowth),
      gain_share_(kFirstGainShare),
      projected_(Matrix::Zero(n, n)),
      commutator_(n, n),
      trial_commutator_(n, n),
      half_gradient_(n, n),
      product_(n, n),
      slope_(n, n),
      parts_(n),
      other_parts_(n) {}

void Splitting::begin(const Matrix& fixed, double spread, const Matrix& current) {
  gain_bound_ = spread * spread;
  // XF = (FX)ᵀ, so a commutator is one product.
  linalg::multiply(Op::plain, fixed, Op::plain, current, product_);
  commutator_ = product_ - product_.transpose();
}

void Splitting::assume(double multiplier) {
  first_beta_ = beta_ = std::max(beta_, kAssumedBeta * multiplier);
  inside_ = beta_ / (beta_ + multiplier);
  projected_ = commutator_ / inside_;
}

// The gradient is FR − RF for the skew R = β(K − P) + Z, and −RF = (FR)ᵀ.
void Splitting::linearise(const Matrix& fixed) {
  const Index n = fixed.rows();
  const double share = 1 - 2 * inside_;
  for_columns(n, [&, share](Index j) {
    const double* const commutator = &commutator_(0, j);
    const double* const projected = &projected_(0, j);
    double* const residual = &product_(0, j);
    for (Index i = 0; i < n; ++i) residual[i] = commutator[i] + share * projected[i];
  });
  linalg::multiply(Op::plain, fixed, Op::plain, product_, half_gradient_);
}

// The augmented term is quadratic, so the test is ‖ΔK‖² ≤ gain · ‖ΔX‖² and needs no new product.
bool Splitting::accepts(const Matrix& fixed, const Matrix& current, const Matrix& trial) {
  ++trials_;
  linalg::multiply(Op::plain, fixed, Op::plain, trial, product_);
  parts_.setZero();
  other_parts_.setZero();
  for_columns_with_rows(product_, [&](Index j, Index first, Index count, const double* row) {
    const double* const column = &product_(first, j);
    const double* const before = &commutator_(first, j);
    const double* const from = &current(first, j);
    const double* const to = &trial(first, j);
    double* const after = &trial_commutator_(first, j);
    double changed = 0;
    double moved = 0;
#pragma omp simd reduction(+ : changed, moved)
    for (Index i = 0; i < count; ++i) {
      after[i] = column[i] - row[i];
      changed += (after[i] - before[i]) * (after[i] - before[i]);
      moved += (to[i] - from[i]) * (to[i] - from[i]);
    }
    parts_[j] += changed;
    other_parts_[j] += moved;
  });
  const double response = parts_.sum();
  const double step = other_parts_.sum();
  if (gain_share_ >= 1 || !(response > gain_share_ * gain_bound_ * step)) return true;
  gain_share_ = std::min(1.0, kGainGrowth * response / std::max(gain_bound_ * step, kTiny));
  return false;
}

void Splitting::update() {
  commutator_.swap(trial_commutator_);
  const Index n = commutator_.rows();
  const double outside = 1 - inside_;
  const double squares = sum_columns(parts_, [&, outside](Index j) {
    const double* const commutator = &commutator_(0, j);
    double* const projected = &projected_(0, j);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index i = 0; i < n; ++i) {
      projected[i] = commutator[i] + outside * projected[i];
      sum += projected[i] * projected[i];
    }
    return sum;
  });
  inside_ = ball_factor(std::sqrt(squares), radius_);
}

void Splitting::record_slope(double proximal, const Matrix& current, const Matrix& previous) {
  slope_ = -beta_ * (half_gradient_ + half_gradient_.transpose()) - proximal * (current - previous);
}

Residuals Splitting::residuals(const Matrix& fixed, double least_force) {
  linalg::multiply(Op::plain, fixed, Op::plain, projected_, product_, beta_ * (1 - inside_));
  Matrix& force = trial_commutator_;  // FZ − ZF
  force = product_ + product_.transpose();
  return {(commutator_ - inside_ * projected_).norm() / radius_,
          (slope_ + force).norm() / std::max(force.norm(), least_force)};
}

void Splitting::balance(const Residuals& residuals) {
  double factor = 1;
  if (residuals.primal > kImbalance * residuals.dual) factor = kBetaStep;
  if (residuals.dual > kImbalance * residuals.primal) factor = 1 / kBetaStep;
  const double beta = beta_ * factor;
  if (beta > first_beta_ * kBetaRange || beta < first_beta_ / kBetaRange) return;
  if (!patience_.grants(factor)) return;
  // Keeps P and Z as they are.
  const double stretch = inside_ + (1 - inside_) / factor;
  projected_ *= stretch;
  inside_ /= stretch;
  beta_ = beta;
}

}  // namespace pgl::admm
