#include "engine/joint_fit.hpp"

#include "engine/lbfgs.hpp"

namespace pgl::engine {

std::pair<double, double> range_of(const Edge& edge, const GraphRules& rules, double lasso) {
  const double least = contains(rules.required, edge.a, edge.b) ? kLeastWeight : 0;
  const double sign = lasso != 0 ? lasso : rules.is_signed ? 0 : rules.along(1);
  return {sign > 0 ? least : -HUGE_VAL, sign < 0 ? -least : HUGE_VAL};
}

Vector curvatures_of(const QuadraticModel& model, double ridge) {
  const Index n = model.log_scales.size();
  const auto edges = static_cast<Index>(model.graph.size());
  const Eigen::ArrayXd variances = (2 * model.log_scales.array()).exp() * (1 + ridge);
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(n);
  Vector found(edges + 1 + n);
  for (Index e = 0; e < edges; ++e) {
    const auto& [a, b, weight] = model.graph[e];
    found(e) = variances(a) + variances(b);
    for (const Index node : {a, b}) squares(node) += weight * weight;
  }
  found(edges) = 1 + 2 * (squares.square() * variances).sum();
  found.tail(n) = 1 + variances * (1 + squares);
  return found;
}

Graph entering_pairs(const QuadraticModel& model, const JointPlan& plan, const Graph& others,
                     const Vector& slopes) {
  const Eigen::ArrayXd variances = (2 * model.log_scales.array()).exp() * (1 + plan.ridge);
  Graph entering;
  double promised = 0;
  for (Index e = 0; e < slopes.size(); ++e) {
    const auto& [a, b, lasso] = others[e];
    const double slope = slopes(e) + 2 * lasso;
    if (slope * lasso >= 0) continue;
    entering.push_back({a, b, 0});
    promised += slope * slope / (2 * (variances(a) + variances(b)));
  }
  // Twice the bar of a fit, so that a round which passes it is sure to take a step.
  const auto size = static_cast<Index>(model.graph.size() + entering.size()) + variances.size() + 1;
  return promised < 2 * plan.least_gain * static_cast<double>(size) ? Graph() : entering;
}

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

  // The loss counts each pair twice, and so does the lasso.
  const Vector lasso = 2 * weights_on(plan.lasso, model.graph);
  const Vector centres = weights_on(plan.anchors.centres, model.graph);
  const Vector stiffnesses = weights_on(plan.anchors.stiffnesses, model.graph);

  likelihood.needs_by_beta = plan.free_beta;
  Shift shift(model.graph, n, plan.laplacian);
  std::optional<LocalGrams> grams;
  bool uses_grams = false;
  int evaluations = 0;
  BoundedProblem problem;
  problem.evaluate = [&](const Vector& x, Vector& gradient) {
    shift.set_weights(x.head(edges));
    ++evaluations;
    const double loss =
        uses_grams ? likelihood.evaluate(shift, log_scales_at(x), x(edges), plan.ridge, *grams)
                   : likelihood.evaluate(shift, log_scales_at(x), x(edges), plan.ridge);
    const Vector pulls = stiffnesses.cwiseProduct(x.head(edges) - centres);
    gradient.resize(size);
    if (loss < HUGE_VAL) {
      gradient << likelihood.by_weight + lasso + pulls, likelihood.by_beta,
          gathered(likelihood.by_log_scale);
    }
    return loss + lasso.dot(x.head(edges)) + pulls.dot(x.head(edges) - centres) / 2;
  };
  problem.lower.setConstant(size, -HUGE_VAL);
  problem.upper.setConstant(size, HUGE_VAL);
  problem.lower(edges) = plan.free_beta ? 0 : model.beta;
  problem.upper(edges) = plan.free_beta ? kLargestBeta : model.beta;
  for (Index e = 0; e < edges; ++e)
    std::tie(problem.lower(e), problem.upper(e)) = range_of(model.graph[e], rules, lasso(e));
  problem.noise = kFloatRounding * static_cast<double>(n);

  Vector x(size);
  x << weights_of(model.graph), model.beta, Vector::Zero(scales);
  const auto curvatures_at = [&](const Vector& at) {
    const Vector own =
        curvatures_of({with_weights(model.graph, at.head(edges)), log_scales_at(at)}, plan.ridge);
    Vector found(size);
    found << own.head(edges) + stiffnesses, own(edges), gathered(own.tail(n));
    return found;
  };
  problem.curvatures = curvatures_at(x);
  // The grams are made once the rows have cost twice as much as they will, beyond an easy fit's
  // steps.
  bool is_planned = plan.laplacian;
  problem.review = [&](const Vector& at, Vector& curvatures) {
    curvatures = curvatures_at(at);
    if (!std::exchange(is_planned, true))
      grams =
          LocalGrams::planned(shift, plan.free_beta || model.beta != 0, likelihood.root().rows());
    if (uses_grams || !grams || evaluations < 4 + 2 * grams->cost(shift)) return false;
    grams->fill(likelihood.root(), monitor);
    return uses_grams = true;
  };
  const Status status = minimise(problem, plan.least_gain * static_cast<double>(size), x, monitor);
  for (Index e = 0; e < edges; ++e) model.graph[e].weight = x(e);
  model.beta = x(edges);
  model.log_scales = log_scales_at(x);
  return status;
}

Status fit_lasso(PseudoLikelihood& likelihood, const GraphRules& rules, const JointPlan& plan,
                 QuadraticModel& model, Monitor& monitor) {
  const Index n = model.log_scales.size();
  for (int round = 0; round < kMostSteps; ++round) {
    const Status status = fit_jointly(likelihood, rules, plan, model, monitor);
    Graph& graph = model.graph;
    drop_zeros(graph);
    if (status != Status::converged || plan.lasso.empty()) return status;

    const Graph others = outside(plan.lasso, graph);
    likelihood.evaluate(Shift(graph, n), model.log_scales, model.beta, plan.ridge, others);
    const Graph entering = entering_pairs(model, plan, others, likelihood.by_other);
    if (entering.empty()) return status;
    graph = joined(graph, entering);
  }
  return Status::iteration_limit;
}

}  // namespace pgl::engine
