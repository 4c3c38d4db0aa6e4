#include "fit/exact.hpp"

#include "dense/schedule.hpp"

namespace pgl::fit {
namespace {

dense::Limits tabulated(dense::Limits limits, Index n) {
  limits.rules.tabulate(n);
  return limits;
}

// In the data's own units, because the search tries models without node scales.
Matrix covariance_of(const Dataset& data, double shrinkage) {
  Matrix covariance = data.correlations();
  covariance.diagonal() /= 1 - shrinkage;
  return data.deviations().asDiagonal() * ((1 - shrinkage) * covariance) *
         data.deviations().asDiagonal();
}

// The N × N buffers, and the decomposition of one dataset.
struct Workspace {
  Workspace(const Dataset& of, double with_shrinkage, const Job& job)
      : data(of),
        shrinkage(with_shrinkage),
        limits(tabulated(job.settings, data.size())),
        covariance(covariance_of(data, shrinkage)),
        eigensolver(data.size()),
        refiner(data.size(), limits.rules, limits.family, eigensolver, job.monitor),
        cache(covariance, data.n_samples(), eigensolver),
        units(cache.common_units()) {}

  dense::Candidate candidate_of(const Estimate& estimate) const {
    dense::Candidate candidate{{}, estimate.scaled ? units : cache.common_units()};
    dense::Model& model = candidate.fit.model;
    model = {estimate.graph, estimate.family, {}};
    normalise(model.graph);
    if (estimate.scaled) {
      model.log_scales =
          (estimate.scales.array() * data.deviations().array() / units.array()).log();
      model.log_scales.array() -= model.log_scales.mean();
    }
    return candidate;
  }

  Vector scales_of(const dense::Candidate& candidate) const {
    const dense::Model& model = candidate.fit.model;
    const Vector own = candidate.units.cwiseQuotient(data.deviations());
    return model.scaled() ? Vector(own.array() * model.log_scales.array().exp()) : own;
  }

  // The statistics of a fit that has not settled are those of its last step but one, or lacking.
  Estimate estimate_of(dense::Candidate candidate, const inference::Prices& prices) {
    const dense::Fit& fit = candidate.fit;
    Estimate estimate;
    estimate.status = fit.settled        ? Status::converged
                      : fit.out_of_steps ? Status::iteration_limit
                                         : Status::stalled;
    if (!fit.settled) dense::advance(refiner, cache, dense::testing_stage(prices), candidate);
    units = candidate.units;
    estimate.graph = fit.model.graph;
    estimate.scales = scales_of(candidate);
    estimate.scaled = fit.model.scaled();
    estimate.family = fit.model.family;
    estimate.shrinkage = shrinkage;
    const auto edges = static_cast<Index>(fit.model.graph.size());
    const Vector wald = fit.wald.size() == edges ? fit.wald : Vector::Constant(edges, HUGE_VAL);
    estimate.tests = {wald, wald.cwiseSqrt()};
    return estimate;
  }

  Dataset data;
  double shrinkage;
  dense::Limits limits;
  Matrix covariance;
  linalg::Eigensolver eigensolver;
  dense::Refiner refiner;
  dense::SampleCache cache;
  Vector units;  // of the latest decomposition
};

class ExactFitter : public Fitter {
 public:
  explicit ExactFitter(const Job& job) : job_(job) {}

  [[nodiscard]] Estimate search(const Dataset& data) const {
    Workspace& work = workspace(data, 0);
    dense::Candidate best =
        dense::best_of_starts(work.cache, work.refiner, work.limits, job_.settings.start,
                              data.n_factors() > 0, job_.monitor);
    if (best.fit.goodness.dispersion() < kHopelessDispersion)
      dense::finish(work.refiner, work.cache, dense::final_stage(prices_for(data)), best);
    return work.estimate_of(std::move(best), prices_for(data));
  }

  [[nodiscard]] Estimate refit(const Dataset& data, Estimate start,
                               double least_gain) const override {
    Workspace& work = workspace(data, start.shrinkage);
    dense::Candidate candidate = work.candidate_of(start);
    dense::Stage stage = dense::final_stage(prices_for(data));
    stage.prices.edge = 0;
    stage.grow = false;
    stage.dispersed = true;
    stage.least_gain = least_gain;
    dense::finish(work.refiner, work.cache, stage, candidate);
    return work.estimate_of(std::move(candidate), stage.prices);
  }

  [[nodiscard]] engine::ScoreTests score(const Dataset& data, const Estimate& estimate,
                                         const Graph& pool,
                                         const engine::Hurdle& /*hurdle*/) const override {
    Workspace& work = workspace(data, estimate.shrinkage);
    if (estimate.graph.empty()) {
      // A flat filter scores no pair, so the correlations choose.
      Graph pairs;
      for (const auto& [a, b, unused] : pool) {
        const double correlation = data.correlation(a, b);
        if (work.limits.rules.along(correlation) > 0) pairs.push_back({a, b, correlation});
      }
      return {pairs, data.n_samples() * weights_of(pairs).cwiseAbs2(), {}};
    }
    dense::Candidate candidate = work.candidate_of(estimate);
    const dense::Sample& sample = work.cache.in_units(candidate.units);
    const dense::StepProblem problem =
        work.refiner.scored_pairs(sample, candidate.fit.model, data.size());
    Graph pairs;
    std::vector<double> statistics;
    for (Index e = 0; e < static_cast<Index>(problem.pairs.size()); ++e) {
      const auto& [a, b, weight] = problem.pairs[e];
      if (weight != 0) continue;
      // A stiff filter leaves no room for a long step, so a newcomer starts next to zero.
      pairs.push_back({a, b, std::copysign(kRequiredWeight, problem.descent(e))});
      statistics.push_back(data.n_samples() * std::pow(problem.descent(e), 2) /
                           (2 * problem.diagonal(e)));
    }
    return {pairs, Eigen::Map<Vector>(statistics.data(), static_cast<Index>(pairs.size())), {}};
  }

  [[nodiscard]] Description describe(const Dataset& data, const Estimate& estimate) const override {
    Workspace& work = workspace(data, estimate.shrinkage);
    const dense::Candidate candidate = work.candidate_of(estimate);
    const dense::Sample& sample = work.cache.in_units(candidate.units);
    dense::Likelihood& likelihood = work.refiner.likelihood();
    likelihood.move_to(sample, candidate.fit.model);
    const dense::Evaluation evaluation = likelihood.evaluate(estimate.family, 0);
    return {{candidate.fit.model.graph, likelihood.laplacian(), evaluation.filter,
             work.scales_of(candidate), estimate.scaled, likelihood.eigenvalues(),
             likelihood.variances(sample.spectrum), likelihood.coordinates()},
            {{likelihood.statistic(evaluation), sample.ample()}}};
  }

 private:
  static inference::Prices prices_for(const Dataset& data) {
    return inference::Prices::for_data(data.size(), data.n_samples());
  }

  // It is kept only to spare the next call a decomposition.
  Workspace& workspace(const Dataset& data, double shrinkage) const {
    if (!work_ || !(work_->data == data) || work_->shrinkage != shrinkage) {
      work_.reset();
      work_ = std::make_unique<Workspace>(data, shrinkage, job_);
    }
    return *work_;
  }

  Job job_;
  mutable std::unique_ptr<Workspace> work_;
};

}  // namespace

bool allows_dense(const Dataset& data) {
  const auto n = static_cast<double>(data.size());
  return data.source().dense_fits && data.n_samples() >= 2 * n * std::min(1.0, n / kManyNodes);
}

Proposal polished(Proposal proposal, const Job& job) {
  const Model& model = proposal.model;
  Estimate start;
  start.graph = model.graph;
  start.scales = model.scales;
  start.scaled = model.scaled;
  start.family = job.settings.family.clamp({Side::precision, 2});
  proposal.fitter = std::make_shared<ExactFitter>(job);
  proposal.estimate = proposal.fitter->refit(proposal.data, std::move(start), kFinalGain);
  return proposal;
}

bool trial_disagrees(const Proposal& proposal, const Job& job) {
  const Dataset& data = proposal.data;
  job.monitor.begin("trial search");
  const Matrix covariance = covariance_of(data, 0);
  linalg::Eigensolver eigensolver(data.size());
  dense::SampleCache cache(covariance, data.n_samples(), eigensolver);
  const Graph found =
      dense::trial_search(cache, tabulated(job.settings, data.size()).rules, job.monitor);
  const Graph& own = proposal.model.graph;
  const auto shared = static_cast<double>(2 * among(found, own).size());
  return !found.empty() &&
         shared < (1 - kHighestRate) * static_cast<double>(found.size() + own.size());
}

Proposal searched(Proposal base, const Job& job) {
  job.monitor.report_share("searching", 0.6);
  const auto fitter = std::make_shared<ExactFitter>(job);
  base.estimate = fitter->search(base.data);
  base.fitter = fitter;
  base.threshold = {base.rule().strict_price(), std::nullopt};
  return base;
}

}  // namespace pgl::fit
