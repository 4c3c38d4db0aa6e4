#include "dense/refine.hpp"

#include <algorithm>
#include <utility>

#include "dense/conjugate_gradients.hpp"
#include "dense/hessian.hpp"

namespace pgl::dense {
namespace {

// Up to this many variables the explicit Hessian is as quick as conjugate gradients.
constexpr Index kQuickHessian = 160;
// Up to this many it is worth its cost where they struggle.
constexpr Index kAffordableHessian = 1200;
// Far from the optimum the quadratic model is not worth solving well, and damping steadies it.
constexpr SolveLimits kRoughSolve{12, 0.03, 0, 1e-3};
constexpr SolveLimits kFineSolve{40, 0.01, 0, 1e-6};
// Each trial of a step costs an eigendecomposition, so it is given up after a few.
constexpr int kRefusedHalvings = 5;
// A step that keeps less than this share of its promised gain has overshot.
constexpr double kZigzag = 0.35;

Index explicit_limit(const Stage& stage) {
  return stage.exact ? kAffordableHessian : kQuickHessian;
}

// The model after `length` of the step. A shortened step still drops the edges that it leaves weak.
Model moved(const Model& model, const StepProblem& problem, const Step& step, double length) {
  Model result{{}, model.family, model.log_scales};
  for (Index e = 0; e < static_cast<Index>(problem.pairs.size()); ++e) {
    Edge edge = problem.pairs[e];
    const double least = edge.weight - problem.value(e);
    double value = problem.value(e) + length * step.change(e);
    if (problem.bounded(e)) value = std::max(value, 0.0);
    const bool leaving = problem.value(e) + step.change(e) == 0;
    if (leaving && value * value * problem.diagonal(e) < 2 * problem.penalty(e)) value = 0;
    edge.weight = least + value;
    if (edge.weight != 0) result.graph.push_back(edge);
  }
  normalise(result.graph);
  if (model.scaled()) {
    result.log_scales += length * step.change.tail(model.log_scales.size());
    result.log_scales.array() -= result.log_scales.mean();
  }
  return result;
}

Vector wald_statistics(const StepProblem& problem, const Step& step, double n_samples) {
  std::vector<double> found;
  for (Index e = 0; e < static_cast<Index>(problem.pairs.size()); ++e) {
    const double weight = problem.pairs[e].weight;
    if (weight != 0) found.push_back(n_samples * weight * weight / (2 * step.variance(e)));
  }
  return Eigen::Map<Vector>(found.data(), static_cast<Index>(found.size()));
}

}  // namespace

Refiner::Refiner(Index n, const GraphRules& rules, const FamilyLimits& limits,
                 linalg::Eigensolver& solver, Monitor& monitor)
    : limits_(limits),
      monitor_(monitor),
      likelihood_(n, rules.laplacian, solver),
      quadratic_(n, rules) {}

Step Refiner::solve(const StepProblem& problem, const Stage& stage, double enough) {
  SolveLimits limits = stage.anneal ? kRoughSolve : kFineSolve;
  if (problem.size() <= explicit_limit(stage)) {
    const Matrix hessian = explicit_hessian(quadratic_.geometry(), likelihood_.coordinates(),
                                            problem.pairs, likelihood_.laplacian(), monitor_);
    return stepwise_step(problem, hessian, stage.anneal ? limits.damping : kTiny);
  }
  limits.least_gain = enough / (10 * likelihood_.sample().n_samples);
  return iterative_step(problem, quadratic_.product(), limits, monitor_);
}

bool Refiner::line_search(const Sample& sample, const StepProblem& problem, const Step& step,
                          const Penalties& penalties, Fit& fit) {
  const Model origin = fit.model;
  const double deviance = fit.evaluation.deviance;
  const auto improves = [&](double length) {
    Model model = moved(origin, problem, step, length);
    likelihood_.move_to(sample, model);
    Evaluation trial =
        likelihood_.evaluate(model.family, fit.evaluation.softness, &fit.evaluation.filter);
    if (!(trial.deviance + penalties.of(model.complexity()) < fit.criterion(penalties)))
      return false;
    fit.model = std::move(model);
    fit.evaluation = std::move(trial);
    return true;
  };
  double length = 1;
  if (origin.scaled()) {
    const double largest = step.change.tail(sample.size()).cwiseAbs().maxCoeff();
    length = std::min(1.0, 1 / largest);  // No scale changes by more than a factor of e.
  }
  for (int halving = 0; halving < kRefusedHalvings; ++halving, length /= 2) {
    monitor_.poll();
    if (!improves(length)) continue;
    // Where the Fisher information understates the curvature, whole steps zigzag. The parabola
    // through the promised and the real gain gives the length to take instead.
    const double kept = (deviance - fit.evaluation.deviance) / (sample.n_samples * step.gain);
    if (length == 1 && step.gain > 0 && kept < kZigzag &&
        !improves(1 / (2 - std::max(kept, 0.0)))) {
      likelihood_.move_to(sample, fit.model);
    }
    return true;
  }
  return false;
}

// Returns whether the family changed.
bool Refiner::choose_family(const Stage& stage, Fit& fit) {
  if (!stage.choose_family || fit.model.graph.empty()) return false;
  const Family before = fit.model.family;
  const bool dispersed =
      (stage.anneal || stage.dispersed) && fit.goodness.by_deviance && fit.goodness.expected >= 1;
  Evaluation best = likelihood_.best_family(limits_, stage.softness, stage.penalties.degree,
                                            dispersed ? fit.goodness.expected : HUGE_VAL);
  const Family family{best.filter.side, best.filter.degree()};
  if (family == before && best.deviance >= fit.evaluation.deviance) return false;
  fit.model.family = family;
  fit.evaluation = std::move(best);
  return !(family == before);
}

StepProblem Refiner::pose(const Stage& stage, const Model& model, double penalty) {
  const Index n = likelihood_.sample().size();
  const Index size = static_cast<Index>(model.graph.size()) + model.log_scales.size();
  Entry entry{penalty, 0, 0};
  if (stage.grow && !model.graph.empty()) {
    // The diagonal understates a score test, so the exact one is shown many more newcomers.
    const bool exact = size + 2 * n <= explicit_limit(stage);
    entry = {penalty, penalty * (exact ? 0.02 : 0.5), exact ? 2 * n : n, !exact};
  }
  return quadratic_.step_problem(model.graph, entry);
}

StepProblem Refiner::scored_pairs(const Sample& sample, const Model& model, Index most) {
  likelihood_.move_to(sample, model);
  quadratic_.expand(likelihood_, likelihood_.evaluate(model.family, 0));
  return quadratic_.step_problem(model.graph, {0, 0, most});
}

Fit Refiner::refine(const Sample& sample, Model model, const Stage& stage) {
  const inference::GoodnessTest test(sample.size(), sample.n_samples, sample.ample());
  Fit fit;
  fit.model = std::move(model);
  fit.model.family = limits_.clamp(fit.model.family);
  likelihood_.move_to(sample, fit.model);
  fit.evaluation = likelihood_.evaluate(fit.model.family, stage.softness);
  const auto judge = [&] {
    fit.goodness =
        test.judge(fit.model.complexity().parameters(), likelihood_.statistic(fit.evaluation));
  };
  judge();
  choose_family(stage, fit);

  judge();
  int steps = 0;
  // Entries and removals that the likelihood itself turned down. After two, the edges are held.
  int refusals = 0;
  for (; steps < stage.steps; ++steps) {
    monitor_.poll();
    if (fit.model.graph.empty() && !fit.model.scaled()) {
      fit.settled = true;
      break;
    }
    Penalties penalties = stage.penalties;
    // A start in its own family is first given two steps to find its weights and scales.
    if (stage.anneal && (stage.choose_family || steps >= 2))
      penalties.edge *= std::max(1.0, fit.goodness.dispersion() / kPoorDispersion);
    quadratic_.expand(likelihood_, fit.evaluation);
    const StepProblem problem = refusals < 2 ? pose(stage, fit.model, penalties.edge)
                                             : quadratic_.step_problem(fit.model.graph, {});
    const double dispersion = stage.dispersed ? std::max(1.0, fit.goodness.dispersion()) : 1;
    const double enough =
        std::max(dispersion * stage.least_gain * fit.model.complexity().parameters(),
                 stage.least_share * fit.goodness.statistic);
    const Step step = solve(problem, stage, enough);
    fit.stiff = !step.solved;
    fit.wald = wald_statistics(problem, step, sample.n_samples);

    const Model target = moved(fit.model, problem, step, 1);
    const double promised = sample.n_samples * step.gain + penalties.of(fit.model.complexity()) -
                            penalties.of(target.complexity());
    const bool same_edges = same_support(fit.model.graph, target.graph);
    fit.settled = promised < enough && (same_edges || !stage.settle_edges);
    if (fit.settled) {
      break;
    }
    const double before = fit.criterion(penalties);
    if (!line_search(sample, problem, step, penalties, fit)) {
      if (same_edges || refusals >= 2 || !stage.settle_edges) break;
      refusals = 2;
      continue;
    }
    const double gained = before - fit.criterion(penalties);
    // A step that keeps its promise and the edges has landed near the optimum.
    const bool slow = gained < enough || (same_edges && std::abs(gained / promised - 1) < 0.1 &&
                                          fit.goodness.dispersion() < 2);
    if (gained < enough && !same_edges) ++refusals;
    const bool changed = choose_family(stage, fit);
    judge();
    if (slow && !changed && !stage.settle_edges) break;
  }
  fit.out_of_steps = steps == stage.steps;
  if (fit.model.graph.empty()) fit.wald.resize(0);
  return fit;
}

}  // namespace pgl::dense
