#include "admm/gsr.hpp"

#include <algorithm>
#include <cmath>

#include "admm/eigenbasis_splitting.hpp"
#include "admm/splitting.hpp"
#include "admm/start.hpp"
#include "linalg/dense.hpp"

namespace pgl::admm {
namespace {

using linalg::Op;

// The baseline's stopping test, on both relative residuals, and its patience.
constexpr double kGsrTolerance = 1e-3;
constexpr int kGsrMaxSteps = 20'000;
constexpr int kGsrCheckInterval = 10;
// The step halves or doubles when one residual is this many times the other, within these bounds.
constexpr double kGsrImbalance = 10;
constexpr double kGsrPatienceGrowth = 2;
constexpr double kGsrFirstStep = 0.1;
constexpr double kGsrLeastStep = 1e-8;
constexpr double kGsrLargestStep = 1;
// A commutator below this share of ‖C‖‖S‖ is rounding error.
constexpr double kLeastEpsilon = 1e-12;

Status run_gsr(const Spectrum& covariance, double epsilon, int max_steps, Matrix& graph,
               History& history, Monitor& monitor) {
  const Index n = graph.rows();
  const auto values = covariance.values.replicate(1, n);
  const Matrix weights = (values - values.transpose()).array().square();
  const Matrix matrix = covariance.matrix();
  const double radius = epsilon / (1 + kGsrTolerance);
  double multiplier = 0;
  const auto shrink = [&](Matrix& x) { project_onto_ellipsoid(weights, radius, multiplier, x); };

  EigenbasisSplitting splitting(covariance.vectors);
  splitting.restart_from(graph);
  Matrix product(n, n);
  double step = kGsrFirstStep;
  Patience patience(kGsrPatienceGrowth);
  for (int done = 0; done < max_steps; done += kGsrCheckInterval) {
    monitor.report("solving GSR", double(done) / max_steps);
    for (int k = 0; k < kGsrCheckInterval; ++k) {
      if (!monitor.poll()) return Status::time_limit;
      splitting.iterate(shrink, step, Accuracy::exact);
    }
    graph = splitting.graph();
    linalg::multiply(Op::plain, matrix, Op::plain, graph, product);
    const double excess = (product - product.transpose()).norm() / radius - 1;
    const double primal = std::max(excess, splitting.gap() / graph.norm());
    const double dual = splitting.movement() / (step * double(n));
    history.objective.push_back(graph.sum());
    history.primal_residual.push_back(primal);
    history.dual_residual.push_back(dual);
    if (std::max(primal, dual) <= kGsrTolerance) return Status::converged;

    double factor = 1;
    if (primal > kGsrImbalance * dual && step > kGsrLeastStep) factor = 0.5;
    if (dual > kGsrImbalance * primal && step < kGsrLargestStep) factor = 2;
    if (!patience.grants(factor)) continue;
    step *= factor;
    splitting.rescale_dual(factor);
  }
  return Status::iteration_limit;
}

// The default epsilon is a margin over the commutator that a short run reaches when it aims well
// below the start's. So it follows the noise, and is sure to be feasible.
constexpr double kProbeShare = 0.3;
constexpr int kProbeSteps = 300;
constexpr double kEpsilonMargin = 1.2;

double default_epsilon(const Spectrum& covariance, Matrix& graph, Monitor& monitor) {
  const Matrix matrix = covariance.matrix();
  const double first = commutator_norm(matrix, graph);
  if (first == 0) return 0;
  History unused;
  run_gsr(covariance, kProbeShare * first, kProbeSteps, graph, unused, monitor);
  return kEpsilonMargin * std::min(first, commutator_norm(matrix, graph));
}

}  // namespace

Solution solve_gsr(const Matrix& covariance, double n_samples, std::optional<double> epsilon,
                   Monitor& monitor) {
  monitor.report("starting", 0);
  // A ridge changes no commutator with C, and makes the precision exist.
  const ScaledCovariance scaled = scale_covariance(covariance, n_samples, std::nullopt);
  const Matrix matrix = scaled.spectrum.matrix();
  Solution solution;
  solution.graph = whitened_gsr(scaled.spectrum, n_samples, monitor);
  const double wanted =
      epsilon ? *epsilon / scaled.unit : default_epsilon(scaled.spectrum, solution.graph, monitor);
  const double bound = std::max(wanted, kLeastEpsilon * matrix.norm() * solution.graph.norm());
  solution.status =
      run_gsr(scaled.spectrum, bound, kGsrMaxSteps, solution.graph, solution.history, monitor);
  make_exactly_feasible(solution.graph);
  solution.precision = scaled.spectrum.inverse().matrix() / scaled.unit;
  solution.covariance = matrix * scaled.unit;
  solution.rho = 1;
  solution.delta = bound * scaled.unit;
  solution.ridge = scaled.ridge;
  return solution;
}

}  // namespace pgl::admm
