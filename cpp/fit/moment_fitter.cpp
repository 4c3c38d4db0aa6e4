#include "fit/moment_fitter.hpp"

#include "engine/moment_fit.hpp"
#include "engine/spectral_filter.hpp"
#include "fit/edges.hpp"
#include "inference/penalties.hpp"

namespace pgl::fit {
namespace {

using engine::CovarianceModel;
using engine::MomentMatch;

// Among many nodes the simulated rows are most of a step's time, so the steps take a quarter of
// them. Fewer than kFewestProbes could not keep related nodes apart.
double rough_rows(const engine::Probes& probes, Index n) {
  constexpr Index kFewestProbes = 256;
  const Index depth = probes.depth();
  return static_cast<double>(n <= 4 * depth ? depth
                                            : std::min(depth, std::max(depth / 4, kFewestProbes)));
}

class MomentFitter : public Fitter {
 public:
  MomentFitter(const Dataset& data, const Graph& related, const Job& job)
      : probes_(related, data.size(), data.n_samples()),
        other_probes_(related, data.size(), data.n_samples(), 1),
        rough_probes_(related, data.size(), rough_rows(probes_, data.size())),
        job_(job) {}

  [[nodiscard]] Estimate refit(const Dataset& data, Estimate estimate,
                               double least_gain) const override {
    CovarianceModel model = covariance_model_of(estimate);
    if (!estimate.scaled) {
      const Eigen::ArrayXd log_units = data.deviations().array().log();
      model.log_scales = (model.log_scales.array() + log_units).mean() - log_units;
    }
    MomentMatch match(data.values(), probes_, model, job_.monitor);
    engine::MomentPlan plan;
    plan.least_gain =
        std::max(least_gain, kMomentGain) / std::min(data.n_samples(), 1 / kFloatRounding);
    plan.most_steps = least_gain > kFinalGain ? kWorkingSteps : 3 * kWorkingSteps;
    plan.free_scales = estimate.scaled;
    estimate.status =
        engine::fit_moments(match, rough_probes_, match.curvatures(model, model.graph),
                            job_.settings.rules, plan, model, job_.monitor);

    const engine::NetInformation known =
        match.curvatures(model, model.graph).net(model.graph, estimate.scaled);
    const Vector statistics =
        statistics_of(data, weights_of(model.graph).cwiseProduct(known.curvature), known);
    estimate.tests = {statistics, statistics.cwiseSqrt()};
    estimate.graph = std::move(model.graph);
    estimate.scales = model.scales();
    estimate.response = model.response;
    return with_edges(estimate, [&](Index e) { return estimate.graph[e].weight != 0; });
  }

  [[nodiscard]] engine::ScoreTests score(const Dataset& data, const Estimate& estimate,
                                         const Graph& pool,
                                         const engine::Hurdle& hurdle) const override {
    const CovarianceModel model = covariance_model_of(estimate);
    MomentMatch match(data.values(), other_probes_, model, job_.monitor);
    const Vector descents = -match.slopes(model, other_probes_, &pool).by_other;
    // The exact statistic is seldom three times the approximate one.
    const Vector hopes = 3 * statistics_of(data, descents, match.curvatures(model).rough(pool));
    engine::ScoreTests found;
    for (Index e = 0; e < descents.size(); ++e) {
      const bool has_hope =
          job_.settings.rules.along(descents(e)) > 0 && hopes(e) >= hurdle.related;
      (has_hope ? found.pairs : found.later).push_back({pool[e].a, pool[e].b, descents(e)});
    }
    const engine::NetInformation known =
        match.curvatures(model, found.pairs).net(found.pairs, estimate.scaled);
    const Vector tested = weights_of(found.pairs);
    found.statistics = statistics_of(data, tested, known);
    // At a node without edges the loss is nearly flat, and Newton's step far too long.
    const double most =
        estimate.graph.empty() ? HUGE_VAL : kWeightReach * engine::strong_weight(estimate.graph);
    const Vector steps = tested.cwiseQuotient(known.curvature).cwiseMax(-most).cwiseMin(most);
    found.pairs = with_weights(std::move(found.pairs), steps);
    return found;
  }

  // The weighted misfit is restated on the scale of Pearson's statistic, with the same z score.
  [[nodiscard]] Description describe(const Dataset& data, const Estimate& estimate) const override {
    const CovarianceModel found = covariance_model_of(estimate);
    const double rows = data.n_samples();
    const engine::FilterPlan plan{job_.settings.family.degree,
                                  inference::Penalties::for_data(data.size(), rows).degree, rows,
                                  0};
    Model model = engine::with_filter(found, data.values(), probes_, plan, job_.monitor);
    model.scaled = estimate.scaled;
    const double z = MomentMatch(data.values(), probes_, found, job_.monitor).misfit(found, rows);
    const inference::Goodness typical =
        inference::GoodnessTest(data.size() - data.n_factors(), rows, false)
            .judge(model.complexity().parameters(), 0);
    return {std::move(model), {{typical.expected + z * typical.spread, false}}};
  }

 private:
  // The probes add their own noise to that of the sample.
  [[nodiscard]] Vector statistics_of(const Dataset& data, const Vector& slopes,
                                     const engine::Information& known) const {
    const double by_probes =
        1 / static_cast<double>(probes_.depth()) - 1 / static_cast<double>(data.size());
    const double noise = kCompetitorInflation * (1 / data.n_samples() + std::max(by_probes, 0.0));
    return slopes.cwiseAbs2().cwiseQuotient(noise * known.slope_variance);
  }

  engine::Probes probes_;
  // For the score tests. The probes' errors are large at a few pairs, and a pair that enters by
  // such an error must not be confirmed by it.
  engine::Probes other_probes_;
  engine::Probes rough_probes_;
  Job job_;
};

}  // namespace

CovarianceModel covariance_model_of(const Estimate& estimate) {
  return {estimate.graph, estimate.scales.array().log(), estimate.response};
}

Proposal matched_from(Proposal base, const CovarianceModel& model, bool scaled, const Job& job) {
  const Settings& settings = job.settings;
  Estimate start;
  start.graph = joined(model.graph, least_required(settings.rules));
  start.scales = model.scales();
  start.scaled = scaled;
  start.response = model.response;
  if (settings.family.degree > 4)
    start.response.taps.conservativeResizeLike(
        Vector::Zero(settings.family.degree.value_or(4) / 2 + 1));
  base = with_rules(std::move(base), settings.rules);
  base.fitter = std::make_shared<MomentFitter>(base.data, *base.candidates, job);
  base.estimate = base.fitter->refit(base.data, std::move(start), kWorkingGain);
  base.threshold = {base.rule().strict_penalty(), std::nullopt};
  return base;
}

}  // namespace pgl::fit
