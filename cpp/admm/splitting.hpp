// What Algorithms 1 and 2 share: linearised ADMM for the constraint ‖FX − XF‖ ≤ δ on a symmetric
// X, with F held fixed. Algorithm 1 has (F, X) = (Θ, S) and Algorithm 2 has (S, Θ).
#pragma once

#include <algorithm>

#include "common/monitor.hpp"
#include "linalg/types.hpp"

namespace pgl::admm {

// How far a subproblem's optimality conditions are from holding, with K = FX − XF.
struct Residuals {
  double primal = 0;  // ‖K − P‖ / δ
  double dual = 0;    // ‖the Lagrangian's subgradient in X‖ / the larger of its two terms

  [[nodiscard]] double worst() const { return std::max(primal, dual); }
};

// The factor that projects a matrix of this Frobenius norm onto the ball of this radius.
inline double ball_factor(double norm, double radius) { return norm > radius ? radius / norm : 1; }

// A step size that never rests makes a cycle, so each reversal makes the next change wait longer.
class Patience {
 public:
  explicit Patience(double growth) : growth_(growth) {}

  // Whether to make the change by this factor now. 1 asks for none.
  bool grants(double factor) {
    if (factor == 1 || ++requests_ < needed_) return false;
    if (factor * last_factor_ == 1) needed_ *= growth_;
    last_factor_ = factor;
    requests_ = 0;
    return true;
  }

 private:
  double growth_;
  double last_factor_ = 0;
  double requests_ = 0;  // since the last change
  double needed_ = 1;
};

// The auxiliary P and the multiplier Z (Q and Y in Algorithm 2), β and the step size.
class Splitting {
 public:
  Splitting(Index n, double radius, double beta);

  // Starts an inner loop. `spread` bounds the distance between F's extreme eigenvalues.
  void begin(const Matrix& fixed, double spread, const Matrix& current);

  // After begin(): takes P to be the commutator, and Z to be this multiple of it.
  void assume(double multiplier);

  // Finds the gradient of the augmented term at the current X.
  void linearise(const Matrix& fixed);

  // That gradient is beta() * (H + Hᵀ), for this H.
  [[nodiscard]] const Matrix& half_gradient() const { return half_gradient_; }
  [[nodiscard]] double radius() const { return radius_; }
  [[nodiscard]] double beta() const { return beta_; }

  // The augmented term's share of the majoriser's curvature L.
  [[nodiscard]] double curvature() const { return beta_ * gain_share_ * gain_bound_; }

  // The backtracking test: whether the majoriser holds at `trial`. If not, curvature() has grown.
  bool accepts(const Matrix& fixed, const Matrix& current, const Matrix& trial);

  // Updates P and Z for the trial just accepted.
  void update();

  // Records the objective's subgradient at X, which the last step's optimality condition reveals:
  // −gradient − proximal · (current − previous).
  void record_slope(double proximal, const Matrix& current, const Matrix& previous);

  // For the F of begin(). The dual residual is relative to at least `least_force`.
  Residuals residuals(const Matrix& fixed, double least_force);

  // The paper's rule: moves β so that neither residual stays far above the other.
  void balance(const Residuals& residuals);

  // The steps tried so far, rejected ones included.
  [[nodiscard]] long trials() const { return trials_; }

 private:
  double radius_;
  double beta_;
  double first_beta_;
  Patience patience_;
  // The gain is ‖FD − DF‖² / ‖D‖² along the steps D, and at most the square of F's spread.
  double gain_share_;
  double gain_bound_ = 0;
  long trials_ = 0;
  // P and Z are both multiples of M = K + Z/β as last projected: P = tM and Z = β(1 − t)M.
  Matrix projected_;
  double inside_ = 1;  // t
  Matrix commutator_;
  Matrix trial_commutator_;
  Matrix half_gradient_;
  Matrix product_;
  Matrix slope_;
  Vector parts_;
  Vector other_parts_;
};

struct InnerLimits {
  int max_iterations;
  double tolerance;
};

// The loop of Algorithms 1 and 2. `block` takes one step with iterate(), which is the X, P and Z
// updates, and tells its residuals with measure(); a step is told if it will be measured. Takes at
// least one step.
template <class Block>
Residuals run_inner_loop(Block& block, Splitting& splitting, InnerLimits limits, Monitor& monitor) {
  // Residuals cost a product, and β must rest for a while before they say anything about it.
  constexpr int kCheckInterval = 10;
  for (int done = 1;; ++done) {
    const bool last = !monitor.poll() || done >= limits.max_iterations;
    const bool measured = last || done % kCheckInterval == 0;
    block.iterate(measured);
    if (!measured) continue;
    const Residuals residuals = block.measure();
    if (residuals.worst() <= limits.tolerance) return residuals;
    splitting.balance(residuals);
    if (last) return residuals;
  }
}

}  // namespace pgl::admm
