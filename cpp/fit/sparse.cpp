#include "fit/sparse.hpp"

#include "engine/joint_fit.hpp"
#include "engine/regressors.hpp"
#include "engine/spectral_filter.hpp"
#include "fit/edges.hpp"
#include "fit/exact.hpp"
#include "inference/prices.hpp"
#include "linalg/median.hpp"

namespace pgl::fit {
namespace {

engine::QuadraticModel quadratic_of(const Estimate& estimate) {
  return {estimate.graph, -estimate.scales.array().log(), estimate.beta};
}

class SparseFitter : public Fitter {
 public:
  // The prior's ridge is a multiple of the variance that a typical node's neighbours leave it, so
  // that it means the same for smooth and for noisy tables.
  SparseFitter(const screen::Screen& screen, double n_samples, const Job& job)
      : rules_(screen.rules),
        job_(job),
        prior_ridge_(kFloatRounding +
                     kPriorRows / n_samples * linalg::median_of(screen.start.residual_variances)) {}

  [[nodiscard]] Estimate refit(const Dataset& data, Estimate start,
                               double least_gain) const override {
    const engine::JointPlan plan = plan_for(data, start, least_gain);
    return minimised(data, std::move(start), plan, engine::fit_jointly);
  }

  [[nodiscard]] Estimate with_lasso(const Dataset& data, Estimate start, const Graph& lasso,
                                    double least_gain) const {
    engine::JointPlan plan = plan_for(data, start, least_gain);
    plan.free_beta = false;
    plan.lasso = lasso;
    return minimised(data, std::move(start), plan, engine::fit_lasso);
  }

  [[nodiscard]] engine::ScoreTests score(const Dataset& data, const Estimate& estimate,
                                         const Graph& pool,
                                         const engine::Hurdle& hurdle) const override {
    return engine::test_pairs(data.values(), quadratic_of(estimate),
                              std::max(prior_ridge_, estimate.ridge()), data.n_samples(), rules_,
                              pool, hurdle, job_.monitor);
  }

  [[nodiscard]] Description describe(const Dataset& data, const Estimate& estimate) const override {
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
    const engine::FilterPlan plan{job_.settings.family.degree,
                                  inference::Prices::for_data(data.size(), data.n_samples()).degree,
                                  data.n_samples(), estimate.shrinkage};
    return {engine::with_filter(std::move(model), data.values(), plan, job_.monitor), {}, status};
  }

 private:
  // Under a ridge the loss has two minima in β, between which small changes of the data would
  // choose. So β then stays as it is.
  [[nodiscard]] engine::JointPlan plan_for(const Dataset& data, const Estimate& estimate,
                                           double least_gain) const {
    engine::JointPlan plan;
    plan.ridge = std::max(prior_ridge_, estimate.ridge());
    // The loss is half a deviance per row, but counts each pair twice. Single precision cannot
    // follow the evidence of many more rows than this.
    plan.least_gain = least_gain / std::min(data.n_samples(), 1 / kFloatRounding);
    plan.free_beta = job_.settings.family.degree != 1 && estimate.shrinkage == 0;
    // The edges of a Laplacian are chosen on the adjacency, where the scales stand for the degrees.
    plan.tied_scales = !estimate.scaled && !rules_.laplacian;
    return plan;
  }

  // Makes the scales equal in the data's own units.
  static void tie_scales(const Dataset& data, engine::QuadraticModel& model) {
    const Vector log_units = data.deviations().array().log();
    model.log_scales = log_units.array() + (model.log_scales - log_units).mean();
  }

  template <class Minimise>
  Estimate minimised(const Dataset& data, Estimate estimate, const engine::JointPlan& plan,
                     const Minimise& minimise) const {
    engine::QuadraticModel model = quadratic_of(estimate);
    if (plan.tied_scales) tie_scales(data, model);
    engine::PseudoLikelihood likelihood(data.values(), job_.monitor);
    estimate.status = minimise(likelihood, rules_, plan, model, job_.monitor);
    estimate.tests =
        engine::test_edges(data.values(), model, plan.ridge, data.n_samples(), job_.monitor);
    estimate.graph = std::move(model.graph);
    estimate.scales = (-model.log_scales).array().exp();
    estimate.beta = model.beta;
    return with_edges(estimate, [&](Index e) { return estimate.graph[e].weight != 0; });
  }

  // Refits the estimate's model so that its weights act through the Laplacian.
  Status refit_as_laplacian(const Dataset& data, const Estimate& estimate,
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

  GraphRules rules_;
  Job job_;
  double prior_ridge_;
};

Graph late_pairs(const Proposal& proposal, const Job& job) {
  const Dataset& data = proposal.data;
  const engine::Regressors regressors(data.values(), quadratic_of(proposal.estimate));
  const auto residuals = [&](Index node, float* spare) -> const float* {
    regressors.residuals(node, spare, spare + regressors.depth());
    return spare;
  };
  return screen::screen_residuals(
      {regressors.depth(), data.size(), residuals},
      {data.n_samples(), proposal.screen->rules, job.settings.sharer.get(), job.monitor});
}

}  // namespace

Proposal screened(const Dataset& data, const Job& job) {
  const Settings& settings = job.settings;
  const auto screen = std::make_shared<const screen::Screen>(
      screen::screen_pairs(data, settings.rules, settings.sharer.get(), job.monitor));
  Estimate estimate;
  estimate.scales = screen->start.residual_variances.cwiseSqrt();
  estimate.scaled = settings.node_scales.value_or(true);
  return {data,
          screen,
          {screen, &screen->pairs},
          std::make_shared<SparseFitter>(*screen, data.n_samples(), job),
          std::move(estimate),
          {},
          {},
          {},
          std::make_shared<Graph>()};
}

Proposal first_fit(const Dataset& data, const Job& job) {
  Proposal proposal = screened(data, job);
  const screen::Screen& screen = *proposal.screen;
  const inference::EdgeRule rule = proposal.rule();
  Estimate& estimate = proposal.estimate;

  // The lasso has taken about a standard error off each weight.
  Graph start = screen.start.graph;
  for (Edge& edge : start)
    edge.weight += std::copysign(1 / std::sqrt(data.n_samples()), edge.weight);
  const std::vector<inference::Evidence> evidence =
      evidence_for(proposal, start, data.n_samples() * weights_of(start).cwiseAbs2(), job.monitor);
  const inference::EdgePrices prices = rule.working_prices(evidence);
  for (std::size_t e = 0; e < start.size(); ++e) {
    if (prices.met_by(evidence[e])) estimate.graph.push_back(start[e]);
  }
  if (job.settings.start) {
    // Where the screen has found nothing, because time was up, the given weights are the answer.
    const double size = estimate.graph.empty() ? screen.rules.falling ? -0.1 : 0.1 : 0;
    const Graph given = outside(job.settings.start->graph, screen.rules.forbidden);
    estimate.graph = joined(std::move(estimate.graph), times(size, given), data.size());
  }
  estimate.graph = joined(std::move(estimate.graph), times(0, screen.rules.required), data.size());

  // Pairs two steps apart can stand in for a wrong β, so β is held until those of the start have
  // faded. Under a diffusion they are negative at β = 0, which only a signed fit allows.
  const SparseFitter fitter(screen, data.n_samples(), job);
  const auto at_beta = [&](double beta) {
    Proposal held = proposal;
    held.estimate.beta = beta;
    held.estimate = fitter.with_lasso(data, std::move(held.estimate), {}, kWorkingGain);
    return job.monitor.expired() ? held : thinned(std::move(held), rule, job.monitor);
  };
  Proposal best = at_beta(0);
  if (screen.rules.is_signed && job.settings.family.degree != 1 && job.monitor.poll()) {
    Proposal curved = at_beta(kLargestBeta / 2);
    if (curved.estimate.graph.size() <= best.estimate.graph.size()) best = std::move(curved);
  }
  best.estimate = fitter.refit(data, std::move(best.estimate), kWorkingGain);
  return best;
}

bool is_left_to_penalty(const Proposal& proposal, const Job& job) {
  return proposal.data.size() > kManyNodes && !allows_dense(proposal.data) &&
         !job.settings.sparsity.fixes_price();
}

// Where a round has hardly lowered a large misfit, the others would not remove it.
Proposal tested(Proposal proposal, const Job& job) {
  if (!job.monitor.poll()) return proposal;
  proposal.candidates = std::make_shared<Graph>(
      joined(late_pairs(proposal, job), *proposal.candidates, proposal.data.size()));
  job.monitor.report_share("choosing edges", 0.3);
  const inference::EdgeRule rule = proposal.rule(job.tests());
  Monitor& monitor = job.monitor;
  while (is_left_to_penalty(proposal, job) && is_hopeless(proposal) && monitor.poll()) {
    const double before = proposal.assessment.lenient.goodness.misfit();
    proposal = assessed(grown_once(std::move(proposal), rule, monitor), monitor);
    if (is_hopeless(proposal, before)) return proposal;
  }
  proposal = grown(std::move(proposal), rule, monitor);
  if (!monitor.expired()) proposal = pruned(std::move(proposal), rule, monitor);
  return assessed(std::move(proposal), monitor);
}

Estimate with_lasso(const Proposal& proposal, Estimate start, const Graph& lasso, double least_gain,
                    const Job& job) {
  return SparseFitter(*proposal.screen, proposal.data.n_samples(), job)
      .with_lasso(proposal.data, std::move(start), lasso, least_gain);
}

}  // namespace pgl::fit
