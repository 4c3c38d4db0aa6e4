#include "engine/lbfgs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>

namespace pgl::engine {
namespace {

// Pairs of steps and changes of the gradient that are remembered. More saves few steps.
constexpr std::size_t kRemembered = 6;
constexpr int kStepsPerReview = 3;
// Armijo's share of the promised fall.
constexpr double kSufficientFall = 1e-4;
// Coupling among the variables explains a slope that turns by up to this multiple.
constexpr double kStiffRatio = 2;

struct Secant {
  Vector step;
  Vector change;
  double product;
};

// The two-loop recursion, on the variables where `free` is 1.
Vector descent_direction(const std::deque<Secant>& secants, const Vector& inverses,
                         const Vector& gradient, const Vector& free) {
  Vector direction = -gradient.cwiseProduct(free);
  std::array<double, kRemembered> shares{};
  for (std::size_t k = secants.size(); k-- > 0;) {
    shares[k] = secants[k].step.dot(direction) / secants[k].product;
    direction -= shares[k] * secants[k].change;
  }
  direction.array() *= inverses.array();
  if (!secants.empty()) {
    direction *= secants.back().product / secants.back().change.cwiseAbs2().dot(inverses);
  }
  for (std::size_t k = 0; k < secants.size(); ++k) {
    const double back = secants[k].change.dot(direction) / secants[k].product;
    direction += (shares[k] - back) * secants[k].step;
  }
  return direction.cwiseProduct(free);
}

// The factors by which to shorten the steps of the variables whose slopes have turned far more than
// their curvatures foretold. In a step of many, the few worst would else hold back all the rest.
Vector stiffenings_of(const Vector& step, const Vector& change, const Vector& inverses) {
  const Eigen::ArrayXd foretold = step.array().square() / inverses.array();
  const Eigen::ArrayXd bar = kStiffRatio * (foretold + foretold.mean() + kRounding);
  return (step.array() * change.array() / bar).max(1.0).sqrt();
}

}  // namespace

Status minimise(const BoundedProblem& problem, double least_gain, Vector& x, Monitor& monitor) {
  Vector curvatures = problem.curvatures;
  Vector inverses = curvatures.cwiseInverse();
  std::deque<Secant> secants;
  Vector gradient;
  Vector next_gradient;
  x = x.cwiseMax(problem.lower).cwiseMin(problem.upper);
  double value = problem.evaluate(x, gradient);
  if (!std::isfinite(value)) return Status::stalled;
  for (int step = 0; step < problem.most_steps; ++step) {
    if (problem.review && step > 0 && step % kStepsPerReview == 0) {
      if (problem.review(x, curvatures)) value = problem.evaluate(x, gradient);
      inverses = curvatures.cwiseInverse();
    }
    const Vector free = (!((x.array() <= problem.lower.array() && gradient.array() > 0) ||
                           (x.array() >= problem.upper.array() && gradient.array() < 0)))
                            .cast<double>();
    Vector direction = descent_direction(secants, inverses, gradient, free);
    // One stiff direction shortens the whole step, so the diagonal must promise little too.
    const double plain = gradient.cwiseProduct(free).cwiseAbs2().dot(inverses);
    if (std::max(-gradient.dot(direction), plain) / 2 < least_gain) return Status::converged;

    bool moved = false;
    double length = 1;
    for (int trial = 0; trial < kMostHalvings && !moved; ++trial) {
      monitor.poll();
      const Vector next = (x + length * direction).cwiseMax(problem.lower).cwiseMin(problem.upper);
      Secant secant{next - x, {}, 0};
      const double slope = gradient.dot(secant.step);
      const double next_value = problem.evaluate(next, next_gradient);
      double rise = next_value - value;
      // Where rounding hides the change of the value, the two gradients still tell it.
      if (std::abs(rise) < problem.noise) rise = (slope + next_gradient.dot(secant.step)) / 2;
      moved = slope < 0 && rise < kSufficientFall * slope;
      double shorter = slope < 0 ? std::clamp(-slope / (2 * (rise - slope)), 0.1, 0.5) : 0.5;
      if (std::isfinite(next_value)) secant.change = (next_gradient - gradient).cwiseProduct(free);
      if (problem.has_stiff_variables && std::isfinite(next_value)) {
        const Vector factors = stiffenings_of(secant.step, secant.change, inverses);
        inverses.array() /= factors.array();
        const Vector eased = secant.step.cwiseQuotient(factors);
        if (const double fall = -gradient.dot(eased);
            !moved && fall > 0 && factors.maxCoeff() > kStiffRatio) {
          // The others keep as much of their step as the turn that is left allows.
          direction = eased / length;
          const double turn = eased.dot(secant.change.cwiseQuotient(factors));
          shorter = std::clamp(fall / std::max(turn, fall), shorter, 1.0);
        }
      }
      if (!moved) {
        length *= shorter;
        continue;
      }
      secant.product = secant.step.dot(secant.change);
      if (secant.product > 0) {
        if (secants.size() == kRemembered) secants.pop_front();
        secants.push_back(std::move(secant));
      }
      x = next;
      value = next_value;
      gradient.swap(next_gradient);
    }
    if (moved) continue;
    if (secants.empty()) return Status::stalled;
    secants.clear();
  }
  return Status::iteration_limit;
}

}  // namespace pgl::engine
