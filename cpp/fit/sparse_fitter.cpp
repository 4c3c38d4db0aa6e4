#include "fit/sparse_fitter.hpp"

#include "engine/spectral_filter.hpp"
#include "inference/penalties.hpp"
#include "linalg/median.hpp"

namespace pgl::fit {
namespace {

// Makes the scales equal in the data's own units.
void tie_scales(const Dataset& data, engine::QuadraticModel& model) {
  const Vector log_units = data.deviations().array().log();
  model.log_scales = log_units.array() + (model.log_scales - log_units).mean();
}

}  // namespace

engine::QuadraticModel quadratic_of(const Estimate& estimate) {
  return {estimate.graph, -estimate.scales.array().log(), estimate.beta};
}

PriorRidge::PriorRidge(const screen::Screen& screen, double n_samples)
    : first_(kFloatRounding +
             kPriorRows / n_samples * linalg::median_of(screen.start.residual_variances)),
      multiple_(kPriorRows / n_samples) {}

double PriorRidge::at(const Estimate& estimate) const {
  if (!multiple_) return first_;
  // Twice the fitted variance, so that an ordinary table keeps one objective for all of its fits.
  const double variance = 2 * linalg::median_of(estimate.scales.cwiseAbs2());
  return std::min(first_, kFloatRounding + *multiple_ * variance);
}

Estimate SparseFitter::refit(const Dataset& data, Estimate start, double least_gain) const {
  const engine::JointPlan plan = plan_for(data, start, least_gain);
  return minimised(data, std::move(start), plan);
}

Estimate SparseFitter::with_lasso(const Dataset& data, Estimate start, const Graph& lasso,
                                  double least_gain) const {
  engine::JointPlan plan = plan_for(data, start, least_gain);
  plan.free_beta = false;
  plan.lasso = lasso;
  return minimised(data, std::move(start), plan);
}

engine::ScoreTests SparseFitter::score(const Dataset& data, const Estimate& estimate,
                                       const Graph& pool, const engine::Hurdle& hurdle) const {
  return engine::test_pairs(data.values(), quadratic_of(estimate), ridge_of(estimate),
                            data.n_samples(), rules_, pool, hurdle, job_.monitor);
}

Description SparseFitter::describe(const Dataset& data, const Estimate& estimate) const {
  engine::QuadraticModel found = quadratic_of(estimate);
  const Status status =
      rules_.laplacian ? refit_as_laplacian(data, estimate, found) : Status::converged;
  Model model;
  model.graph = times(rules_.falling ? -1 : 1, found.graph);
  normalise(model.graph);
  model.laplacian = rules_.laplacian;
  model.scales = (-found.log_scales).array().exp();
  model.scaled = estimate.scaled;
  // The filter gets the ridge too, or it would undo the shrinkage of the weights.
  const engine::FilterPlan plan{
      job_.settings.family.degree,
      inference::Penalties::for_data(data.size(), data.n_samples()).degree, data.n_samples(),
      estimate.shrinkage};
  return {engine::with_filter(std::move(model), data.values(), plan, job_.monitor), {}, status};
}

// Under a ridge the loss has two minima in β, between which small changes of the data would choose.
// So β then stays as it is.
engine::JointPlan SparseFitter::plan_for(const Dataset& data, const Estimate& estimate,
                                         double least_gain) const {
  engine::JointPlan plan;
  plan.ridge = ridge_of(estimate);
  // The loss is half a deviance per row, but counts each pair twice. Single precision cannot follow
  // the evidence of many more rows than this.
  plan.least_gain = least_gain / std::min(data.n_samples(), 1 / kFloatRounding);
  plan.free_beta = job_.settings.family.degree != 1 && estimate.shrinkage == 0;
  // The edges of a Laplacian are chosen on the adjacency, where the scales stand for the degrees.
  plan.tied_scales = !estimate.scaled && !rules_.laplacian;
  plan.anchors = anchors_;
  return plan;
}

Estimate SparseFitter::minimised(const Dataset& data, Estimate estimate,
                                 const engine::JointPlan& plan) const {
  engine::QuadraticModel model = quadratic_of(estimate);
  if (plan.tied_scales) tie_scales(data, model);
  engine::PseudoLikelihood likelihood(data.values(), job_.monitor);
  estimate.status = engine::fit_lasso(likelihood, rules_, plan, model, job_.monitor);
  estimate.tests =
      engine::test_edges(data.values(), model, plan.ridge, data.n_samples(), job_.monitor);
  estimate.graph = std::move(model.graph);
  estimate.scales = (-model.log_scales).array().exp();
  estimate.beta = model.beta;
  return estimate;
}

// Refits the estimate's model so that its weights act through the Laplacian.
Status SparseFitter::refit_as_laplacian(const Dataset& data, const Estimate& estimate,
                                        engine::QuadraticModel& model) const {
  engine::JointPlan plan = plan_for(data, estimate, kFinalGain);
  plan.laplacian = true;
  plan.tied_scales = !estimate.scaled;
  GraphRules rules = rules_;
  rules.required = estimate.graph;
  if (plan.tied_scales) tie_scales(data, model);
  // Negative weights could leave the first diagonal negative.
  for (Edge& edge : model.graph) edge.weight = std::max(edge.weight, edge.weight / 100);
  engine::PseudoLikelihood likelihood(data.values(), job_.monitor);
  return engine::fit_jointly(likelihood, rules, plan, model, job_.monitor);
}

}  // namespace pgl::fit
