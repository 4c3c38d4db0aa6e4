#include "fit/dense_methods.hpp"

#include "dense/schedule.hpp"
#include "dense/starts.hpp"
#include "fit/edges.hpp"
#include "fit/sparse.hpp"

namespace pgl::fit {
namespace {

struct OutOfMemory : std::bad_alloc {
  explicit OutOfMemory(const std::string& text) : message(text) {}
  [[nodiscard]] const char* what() const noexcept override { return message.what(); }
  std::runtime_error message;
};

// Every dense method begins with this.
dense::Limits limits_for(const Settings& settings, Index n) {
  if (!settings.memory_error.empty()) throw OutOfMemory(settings.memory_error);
  dense::Limits limits = static_cast<const dense::Limits&>(settings);
  limits.rules.tabulate(n);
  return limits;
}

// In the data's own units, because the search tries models without node scales.
Matrix covariance_of(const Dataset& data) {
  return data.deviations().asDiagonal() * data.correlations() * data.deviations().asDiagonal();
}

// The N × N buffers, and the decomposition of one dataset.
struct Workspace {
  Workspace(const Dataset& of, const Job& job)
      : data(of),
        may_mirror(job.settings.has_open_signs),
        limits(limits_for(job.settings, data.size())),
        covariance(covariance_of(data)),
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
  Estimate estimate_of(dense::Candidate candidate, const inference::Penalties& penalties) {
    const dense::Fit& fit = candidate.fit;
    Estimate estimate;
    estimate.status = fit.settled        ? Status::converged
                      : fit.out_of_steps ? Status::iteration_limit
                                         : Status::stalled;
    if (!fit.settled) dense::advance(refiner, cache, dense::testing_stage(penalties), candidate);
    units = candidate.units;
    estimate.graph = fit.model.graph;
    // The filter carries a sign that all edges of a whole graph share, as in a non-negative fit.
    const Vector weights = weights_of(estimate.graph);
    if (may_mirror && 2 * weights.size() >= data.size() + 4 && weights.maxCoeff() < 0)
      estimate.graph = times(-1, estimate.graph);
    estimate.scales = scales_of(candidate);
    estimate.scaled = fit.model.scaled();
    estimate.family = fit.model.family;
    const auto edges = static_cast<Index>(fit.model.graph.size());
    const Vector wald = fit.wald.size() == edges ? fit.wald : Vector::Constant(edges, HUGE_VAL);
    // Like a likelihood ratio, the evidence for a nearly perfect link grows only by its logarithm.
    const Eigen::ArrayXd by_row = (wald / data.n_samples()).cwiseMin(kWorstCondition);
    estimate.tests = {data.n_samples() * by_row.min(1 + by_row.max(1.0).log()), wald.cwiseSqrt()};
    return estimate;
  }

  Dataset data;
  bool may_mirror;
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

  // Whether the graph of one short search soon leaves less than this misfit. Among many nodes the
  // search must also have come to rest, which it seldom does on a wrong graph.
  [[nodiscard]] bool shows_promise(const Dataset& data, double misfit) const {
    Workspace& work = workspace(data);
    const GraphRules& rules = work.limits.rules;
    const dense::Sample& sample = work.cache.in_units(work.cache.common_units());
    Floats start = dense::spectral_start(sample, rules, sample.guarded_spectrum().cwiseSqrt());
    const dense::Find find =
        dense::search(sample, rules, std::move(start), {2, 2, 40}, job_.monitor);
    if (!find.settled && data.size() > kCheapNodes) return false;
    dense::Model model{find.edges(rules), {}, {}};
    const dense::Stage stage = dense::annealed_stage(penalties_for(data), kSoftness, 3);
    const double left = work.refiner.refine(sample, std::move(model), stage).goodness.misfit();
    return 2 * left < misfit;
  }

  [[nodiscard]] Estimate search(const Dataset& data) const {
    Workspace& work = workspace(data);
    const Settings& settings = job_.settings;
    // Beside factors or from a start, the search is brief. A resample has only its start.
    const double full = std::clamp(kStartBudget / static_cast<double>(data.size()), 10.0, 80.0);
    const bool is_brief = data.n_factors() > 0 || settings.start;
    const double budget = settings.precedent ? 1 : is_brief ? std::max(5.0, full / 6) : full;
    dense::Candidate best =
        dense::best_of_starts(work.cache, work.refiner, work.limits, settings.start,
                              static_cast<int>(budget), job_.monitor);
    if (best.fit.goodness.dispersion() < kHopelessDispersion)
      dense::finish(work.refiner, work.cache, dense::final_stage(penalties_for(data)), best);
    return work.estimate_of(std::move(best), penalties_for(data));
  }

  [[nodiscard]] Estimate refit(const Dataset& data, Estimate start,
                               double least_gain) const override {
    Workspace& work = workspace(data);
    dense::Candidate candidate = work.candidate_of(start);
    dense::Stage stage = dense::final_stage(penalties_for(data));
    stage.penalties.edge = 0;
    stage.grow = false;
    stage.dispersed = true;
    stage.least_gain = least_gain;
    dense::finish(work.refiner, work.cache, stage, candidate);
    return work.estimate_of(std::move(candidate), stage.penalties);
  }

  [[nodiscard]] engine::ScoreTests score(const Dataset& data, const Estimate& estimate,
                                         const Graph& pool,
                                         const engine::Hurdle& /*hurdle*/) const override {
    Workspace& work = workspace(data);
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
      pairs.push_back({a, b, std::copysign(kLeastWeight, problem.descent(e))});
      statistics.push_back(data.n_samples() * std::pow(problem.descent(e), 2) /
                           (2 * problem.diagonal(e)));
    }
    return {pairs, Eigen::Map<Vector>(statistics.data(), static_cast<Index>(pairs.size())), {}};
  }

  [[nodiscard]] Description describe(const Dataset& data, const Estimate& estimate) const override {
    Workspace& work = workspace(data);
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
  static inference::Penalties penalties_for(const Dataset& data) {
    return inference::Penalties::for_data(data.size(), data.n_samples());
  }

  // It is kept only to spare the next call a decomposition.
  Workspace& workspace(const Dataset& data) const {
    if (!work_ || !(work_->data == data)) {
      work_.reset();
      work_ = std::make_unique<Workspace>(data, job_);
    }
    return *work_;
  }

  Job job_;
  mutable std::unique_ptr<Workspace> work_;
};

// The sparse fit finds only monotone filters. Rows that had to be prepared seldom suit any model
// exactly, so they must show a plain sign of another kind.
bool calls_for_search(const Proposal& fitted) {
  const Index n = fitted.data.size();
  if (fitted.assessment.unexplained.share > (n <= kCheapNodes ? kFarOff / 2 : kFarOff)) return true;
  return fitted.data.source().is_plain && n <= kCheapNodes &&
         (n <= kFewNodes || fitted.goodness().acceptable() ||
          fitted.assessment.lenient.goodness.dispersion() > kPoorDispersion);
}

}  // namespace

bool allows_dense(const Dataset& data) {
  const auto n = static_cast<double>(data.size());
  return data.size() <= kMostDenseNodes &&
         data.n_samples() >= 2 * n * std::min(1.0, n / kManyNodes);
}

// The exact likelihood takes a seventh off the weights' squared error. It also has filters of
// higher degree, so it can rescue a model whose edges are right.
bool may_gain_by_refit(const Proposal& best, const Job& job) {
  const Dataset& data = best.data;
  const auto n = static_cast<double>(data.size());
  const bool is_cheap = n <= kCheapNodes || data.n_samples() >= kPolishedRows * n;
  const bool is_near = best.goodness().misspecification() < 1;
  return job.settings.allows(Method::sparse) && job.settings.allows(Method::dense) &&
         allows_dense(data) && !best.model.graph.empty() &&
         ((is_cheap && is_near) || (!best.goodness().acceptable() && has_clear_edges(best)));
}

std::optional<Proposal> by_refit(const Proposal& best, const Job& job) {
  const bool fits = best.goodness().acceptable();
  Estimate start;
  start.graph = best.model.graph;
  start.scales = best.model.scales;
  start.scaled = best.model.scaled;
  start.family = job.settings.family.clamp({Side::precision, 2});
  Proposal exact = best;
  exact.fitter = std::make_shared<ExactFitter>(job.with_signs(best.screen->rules.is_signed));
  exact.estimate = exact.fitter->refit(best.data, std::move(start), kFinalGain);
  // A false discovery rate must not set its penalty a second time, from the survivors alone.
  if (!fits || !best.threshold.rate) exact = retested(std::move(exact), fits, job.monitor);
  return assessed(std::move(exact), job.monitor);
}

// With few rows a wrong graph can pass the test of fit. With few nodes the search is cheap, so any
// doubt is reason enough. With many, the best must leave much of the dependence unexplained.
bool may_gain_by_search(const Proposal& best, const Job& job) {
  if (!job.settings.allows(best.method())) return job.settings.allows(Method::dense);
  const Index n = best.data.size();
  if (!job.settings.allows(Method::dense) || !allows_dense(best.data)) return false;
  if (best.goodness().acceptable())
    return (n <= kFewNodes && !best.model.graph.empty() && !has_clear_edges(best)) ||
           (n <= kCheapNodes && job.may_choose_signs() && may_be_spelt_out(best));
  return n <= kCheapNodes || best.assessment.unexplained.share > kFarOff / 3 ||
         best.assessment.lenient.goodness.dispersion() > kHopelessDispersion;
}

std::optional<Proposal> by_search(const Proposal& best, const Job& job) {
  Monitor& monitor = job.monitor;
  const bool is_forced = !job.settings.allows(best.method());
  monitor.report_share("searching", 0.6);
  const auto fitter = std::make_shared<ExactFitter>(job);
  if (!is_forced && !calls_for_search(best) &&
      !fitter->shows_promise(best.data, best.assessment.unexplained.misfit))
    return std::nullopt;
  Proposal found = with_rules(best, job.settings.rules);
  found.is_square = false;
  found.estimate = fitter->search(best.data);
  found.fitter = fitter;
  found.threshold = {best.rule().strict_penalty(), std::nullopt};
  found = assessed(std::move(found), monitor);
  if (!is_forced && !found.goodness().acceptable() && !beats(found, best)) return std::nullopt;
  // The search knows only the strict penalty, and not the rows.
  return with_final_tests(std::move(found), job);
}

}  // namespace pgl::fit
