#include "dense/conjugate_gradients.hpp"

namespace pgl::dense {
namespace {

// Rounds of removal in a step. Each costs a solve, and later ones remove few edges.
constexpr int kRemovalRounds = 3;

// Jacobi-preconditioned conjugate gradients for H x = right, over a set of free variables.
class Solver {
 public:
  Solver(const StepProblem& problem, HessianProduct& hessian, const SolveLimits& limits,
         Monitor& monitor, const Vector& right)
      : x(Vector::Zero(right.size())),
        residual(right),
        diagonal_(problem.diagonal),
        hessian_(hessian),
        limits_(limits),
        monitor_(monitor) {}

  // False if the products ran out first.
  bool solve(const Flags& free) {
    const Vector weights = free.select(diagonal_.cwiseInverse(), 0.0);
    Vector direction = weights.cwiseProduct(residual);
    double size = residual.dot(direction);
    for (int k = 1; k <= limits_.products; ++k) {
      monitor_.poll();
      if (!(size > 0)) return true;
      const Vector image = times(direction);
      const double curvature = direction.dot(image);
      if (!(curvature > 0)) break;
      const double length = size / curvature;
      x += length * direction;
      residual -= length * image;
      gained_ += length * size / 2;
      const double previous = size;
      size = residual.dot(weights.cwiseProduct(residual));
      // The next product gains about length × size / 2, and k more like it stand for the rest.
      if (k * length * size / 2 < std::max(limits_.least_share * gained_, limits_.least_gain)) {
        return true;
      }
      direction = weights.cwiseProduct(residual) + size / previous * direction;
    }
    return false;
  }

  void move(const Vector& change) {
    x += change;
    residual -= times(change);
  }

  Vector x;
  Vector residual;

 private:
  Vector times(const Vector& v) {
    return hessian_.times(v) + limits_.damping * diagonal_.cwiseProduct(v);
  }

  const Vector& diagonal_;
  HessianProduct& hessian_;
  const SolveLimits& limits_;
  Monitor& monitor_;
  double gained_ = 0;
};

// diag(H⁻¹) for the doubtful variables, from one solve: they are few, so they barely interact.
Vector probed_variance(const StepProblem& problem, HessianProduct& hessian, SolveLimits limits,
                       Monitor& monitor, const Flags& free, const Flags& doubtful) {
  limits.least_share = 0.1;
  limits.least_gain = 0;
  const Vector probe = doubtful.select(problem.diagonal.cwiseSqrt(), 0.0);
  Solver solver(problem, hessian, limits, monitor, probe);
  solver.solve(free);
  const Vector least = problem.diagonal.cwiseInverse();
  return doubtful.select(solver.x.cwiseQuotient(probe).cwiseMax(least), least);
}

}  // namespace

Step iterative_step(const StepProblem& problem, HessianProduct& hessian, const SolveLimits& limits,
                    Monitor& monitor) {
  hessian.set_pairs(problem.pairs);
  Step step;
  step.variance = problem.diagonal.cwiseInverse();
  Flags free = Flags::Constant(problem.size(), true);
  Solver solver(problem, hessian, limits, monitor, problem.descent);
  step.solved = solver.solve(free);

  // The pairs with a forbidden sign, or a Wald statistic under `factor` times their penalty.
  const auto failing = [&](double factor) -> Flags {
    const Eigen::ArrayXd value = problem.value + solver.x;
    return free && ((problem.bounded && value < 0) ||
                    value.square() < 2 * factor * problem.penalty.array() * step.variance.array());
  };
  bool probed = false;
  for (int round = 0; round <= kRemovalRounds; ++round) {
    Flags leaving = failing(1);
    if (!leaving.any() && !probed) {
      probed = true;
      // The diagonal overstates a Wald statistic, so edges well above their penalty get a closer
      // look.
      const Flags doubtful = failing(4 * kDoubt);
      if (!doubtful.any() || 10 * doubtful.count() > free.count()) break;
      step.variance = probed_variance(problem, hessian, limits, monitor, free, doubtful);
      leaving = failing(1);
    }
    if (!leaving.any()) break;
    free = free && !leaving;
    solver.move(leaving.select(-problem.value - solver.x, 0.0));
    if (round < kRemovalRounds) step.solved = solver.solve(free);
  }
  step.change = free.select(solver.x, -problem.value);
  step.gain = step.change.dot(problem.descent + solver.residual) / 2;
  return step;
}

}  // namespace pgl::dense
