#include "sparse/joint_fit.hpp"

#include "sparse/lbfgs.hpp"

namespace pgl::scoring::sparse {
namespace {

// A Markov field has β = 0, a diffusion ¼ and a heat kernel ½. Beyond that p rises again before
// the end of the spectrum, and S² is free to fit noise.
constexpr double kLargestBeta = 0.5;
// A required edge that the data rejects keeps this weight.
constexpr double kRequiredWeight = 1e-4;
constexpr int kMostSteps = 1000;
// The relative error of a node's loss in single precision, with a margin.
constexpr double kNodeRounding = 1e-6;

}  // namespace

Status fit_jointly(PseudoLikelihood& likelihood, const GraphRules& rules, const JointPlan& plan,
                   QuadraticModel& model, Monitor& monitor) {
  // The variables are the weights, β, and the changes of the log scales.
  const Index n = model.log_scales.size();
  const auto edges = static_cast<Index>(model.graph.size());
  const Index scales = plan.tied_scales ? 1 : n;
  const Index size = edges + 1 + scales;
  const auto log_scales_at = [&](const Vector& x) -> Vector {
    if (plan.tied_scales) return model.log_scales.array() + x(size - 1);
    return model.log_scales + x.tail(n);
  };
  const auto gathered = [&](const Vector& by_node) -> Vector {
    return plan.tied_scales ? Vector::Constant(1, by_node.sum()) : by_node;
  };

  Shift shift(model.graph, n, plan.laplacian);
  BoundedProblem problem;
  problem.evaluate = [&](const Vector& x, Vector& gradient) {
    shift.set_weights(x.head(edges));
    const double loss = likelihood.evaluate(shift, log_scales_at(x), x(edges), plan.ridge);
    gradient.resize(size);
    if (loss < HUGE_VAL) {
      gradient << likelihood.by_weight, likelihood.by_beta, gathered(likelihood.by_log_scale);
    }
    return loss;
  };
  problem.lower.setConstant(size, -HUGE_VAL);
  problem.upper.setConstant(size, HUGE_VAL);
  problem.lower(edges) = 0;
  problem.upper(edges) = plan.curved ? kLargestBeta : 0;
  problem.curvatures.resize(size);
  const Eigen::ArrayXd variances = (2 * model.log_scales.array()).exp() * (1 + plan.ridge);
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(n);
  for (Index e = 0; e < edges; ++e) {
    const auto& [a, b, weight] = model.graph[e];
    const double least = contains(rules.required, a, b) ? kRequiredWeight : 0;
    if (rules.falling) {
      problem.upper(e) = -least;
    } else if (!rules.is_signed) {
      problem.lower(e) = least;
    }
    problem.curvatures(e) = variances(a) + variances(b);
    squares(a) += weight * weight;
    squares(b) += weight * weight;
  }
  problem.curvatures(edges) = 1 + 2 * (squares.square() * variances).sum();
  problem.curvatures.tail(scales) = gathered(1 + variances * (1 + squares));
  problem.noise = kNodeRounding * static_cast<double>(n);

  Vector x(size);
  x << weights_of(model.graph), model.beta, Vector::Zero(scales);
  const Status status =
      minimise(problem, plan.least_gain * static_cast<double>(size), kMostSteps, x, monitor);
  for (Index e = 0; e < edges; ++e) model.graph[e].weight = x(e);
  model.beta = x(edges);
  model.log_scales = log_scales_at(x);
  return status;
}

}  // namespace pgl::scoring::sparse
