#include "fit/solver.hpp"

#include <utility>

#include "search/schedule.hpp"
#include "select/edge_count.hpp"
#include "select/factors.hpp"

namespace pgl::scoring {
namespace {

// A misfit of this many standard deviations does not reject a model, but with doubtful edges it
// calls for held-out rows. Fewer sends more true models there, at a cost in time.
constexpr double kSuspectZ = 2;

// One fit, phase by phase.
class Run {
 public:
  Run(ConstView covariance, double n_samples, const Settings& settings, Monitor& monitor)
      : covariance_(covariance),
        n_samples_(n_samples),
        settings_(settings),
        context_(covariance.rows(), n_samples, settings, monitor),
        cache_(covariance, n_samples, context_.eigensolver) {
    estimate.loadings.resize(covariance.rows(), 0);
  }

  void find_graph() {
    if (settings_.n_factors.value_or(0) > 0) return;
    estimate.candidate = best_of_starts(context_, cache_, settings_, Effort::full);
  }

  // Factors stay if they pay Schwarz's price for every loading.
  void try_factors() {
    const bool asked = settings_.n_factors.value_or(0) > 0;
    if (!asked && (settings_.n_factors || settings_.trust_start || fit().goodness.acceptable() ||
                   context_.monitor.expired()))
      return;
    std::optional<Estimate> rival = fit_with_factors(context_, covariance_, n_samples_);
    if (!rival || (!asked && criterion(*rival) >= criterion(estimate))) return;
    estimate = std::move(*rival);
    judge();
  }

  void set_sparsity(Solution& solution) {
    solution.edge_price = context_.prices.edge;
    if (settings_.n_edges) {
      const Matrix rest = without_factors(covariance_, estimate.loadings);
      SampleCache cache(rest, n_samples_, context_.eigensolver);
      fit() = with_edge_count(context_.refiner, cache.in_units(estimate.candidate.units), fit(),
                              settings_.rules, final_stage(context_.prices), *settings_.n_edges);
    } else if (needs_held_out()) {
      solution.selection = select_by_held_out(context_, covariance_, n_samples_, estimate);
      solution.edge_price = solution.selection.trials[solution.selection.chosen].edge_price;
    } else if (estimate.loadings.cols() == 0) {
      context_.monitor.report("refining", 0.9);
      finish(context_.refiner, cache_, context_.prices, estimate.candidate);
      return;
    } else if (!fit().settled) {
      alternate(context_, covariance_, n_samples_, final_stage(context_.prices), estimate);
    }
    judge();
  }

  // Fills in all but the two matrices, and returns the eigenvectors that they are made from.
  Matrix describe(Solution& solution) {
    const Sample& sample = cache_.in_units(estimate.candidate.units);
    Likelihood& likelihood = context_.refiner.likelihood();
    likelihood.move_to(sample, fit().model);
    solution.graph = fit().model.graph;
    solution.eigenvalues = likelihood.eigenvalues();
    solution.filter = fit().evaluation.filter;
    solution.scaled = fit().model.scaled();
    solution.scales = estimate.scales();
    solution.loadings = estimate.loadings;
    const Matrix common = likelihood.coordinates().lazyProduct(
        solution.scales.cwiseInverse().asDiagonal() * estimate.loadings);
    solution.variances = likelihood.variances(sample.spectrum) - common.rowwise().squaredNorm();
    solution.goodness = fit().goodness;
    solution.status = status();
    return likelihood.coordinates();
  }

  Estimate estimate;

 private:
  Fit& fit() { return estimate.candidate.fit; }

  double criterion(const Estimate& rival) {
    return criterion_of(context_, covariance_, n_samples_, rival);
  }

  void judge() {
    const Sample& sample = cache_.in_units(estimate.candidate.units);
    fit().goodness =
        goodness_on(covariance_, sample, estimate, context_.coordinates(fit().model.graph));
  }

  // With few samples the test has little power, so passing it does not vouch for the model.
  bool needs_held_out() {
    if (!settings_.folds || settings_.edge_price) return false;
    if (settings_.held_out) return *settings_.held_out;
    if (fit().model.graph.empty() || context_.monitor.expired()) return false;
    const Goodness& goodness = fit().goodness;
    const bool vouched_for = goodness.by_deviance && goodness.z_score() < kSuspectZ;
    return !goodness.acceptable() || (!vouched_for && has_doubtful_edges(fit(), context_.prices));
  }

  Status status() {
    if (context_.monitor.expired()) return Status::time_limit;
    if (fit().settled) return Status::converged;
    return fit().out_of_steps ? Status::iteration_limit : Status::stalled;
  }

  Eigen::Ref<const Matrix> covariance_;
  double n_samples_;
  const Settings& settings_;
  Context context_;
  SampleCache cache_;
};

}  // namespace

Solution solve(ConstView covariance, double n_samples, const Settings& settings, Monitor& monitor) {
  Solution solution;
  Estimate estimate;
  Matrix coordinates;
  {  // The buffers go before the result's matrices come.
    Run run(covariance, n_samples, settings, monitor);
    run.find_graph();
    run.try_factors();
    run.set_sparsity(solution);
    coordinates = run.describe(solution);
    estimate = std::move(run.estimate);
  }
  solution.covariance = covariance_of(estimate, coordinates);
  solution.precision = precision_of(estimate, coordinates);
  return solution;
}

}  // namespace pgl::scoring
