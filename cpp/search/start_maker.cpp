#include "search/start_maker.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "search/scale_search.hpp"

namespace pgl::scoring {
namespace {

// Deviations that differ by more than this factor come from units, not from a filter.
constexpr double kWildUnits = 1e3;
// Deviations that differ by less than this factor have been made equal.
constexpr double kStandardised = 1.001;

// The ranges that a variation draws from. Wider ones reach odder filters, but waste more starts.
struct Range {
  double low;
  double high;
};
constexpr Range kExponents{-0.5, 0.7};
constexpr Range kJitters{0, 1.5};  // in deviations of the shaped spectrum
constexpr Range kSlacks{0.3, 15};
constexpr Range kThresholds{0.3, 1.2};
constexpr Range kFirmness{0.15, 3};
constexpr Range kImpliedThresholds{0.35, 0.9};
constexpr int kVariationSteps = 200;

// With few samples the smallest eigenvalues are mostly noise, so a ridge goes on first.
double ridge_for(const Sample& sample) { return sample.ample() ? 0 : 1; }

double deviation_of(const Eigen::ArrayXd& values) {
  return std::sqrt((values - values.mean()).square().mean());
}

}  // namespace

Shape power(double exponent) {
  return [exponent](const Vector& spectrum) -> Vector {
    if (exponent == 0) return spectrum.array().log();
    return spectrum.array().pow(exponent) / exponent;
  };
}

StartMaker::StartMaker(SampleCache& cache, const Settings& settings, Multistart& multistart,
                       Monitor& monitor)
    : cache_(cache),
      settings_(settings),
      rules_(settings.rules),
      multistart_(multistart),
      monitor_(monitor),
      n_(cache.size()),
      common_(cache.common_units()),
      scaled_(settings.node_scales.value_or(true)) {
  const Vector deviations = cache.deviations();
  plain_ =
      !settings.node_scales.value_or(deviations.maxCoeff() > kWildUnits * deviations.minCoeff());
  standardised_ = deviations.maxCoeff() < kStandardised * deviations.minCoeff();
}

bool StartMaker::doubts_units() const {
  return scaled_ && (!plain_ || standardised_ || multistart_.leads_scaled());
}

// Units in which C⁻¹ has an even diagonal, as it has for a filter of degree 1.
const Vector& StartMaker::partial_units() {
  if (partial_.size() == 0) {
    const Sample& sample = cache_.in_units(cache_.deviations());
    const Vector precisions = sample.vectors.cwiseAbs2().lazyProduct(
        (sample.spectrum.array() + ridge_for(sample) * sample.median).inverse().matrix().eval());
    partial_ = sample.units.cwiseQuotient(precisions.cwiseSqrt());
  }
  return partial_;
}

Model StartMaker::model_in(const Vector& units, Graph graph, Family family) const {
  const bool scaled = !plain_ || units != common_;
  return {std::move(graph), family, Vector::Zero(scaled ? n_ : 0)};
}

// Applies the rules to a graph that comes from elsewhere.
Graph StartMaker::within_rules(const Graph& graph) const {
  return strong_edges(dense_start(graph, n_), rules_, 0, kDenseStart);
}

Floats StartMaker::spectral(const Vector& units, const Shape& shape) {
  const Sample& sample = cache_.in_units(units);
  return spectral_start(sample, rules_, shape(sample.guarded_spectrum()));
}

void StartMaker::given(const Model& start) {
  const Graph graph = within_rules(start.graph);
  Vector units = common_;
  if (start.scaled() && scaled_) {
    // Only the ratios of given scales count.
    units = (start.log_scales.array() +
             (cache_.deviations().array().log() - start.log_scales.array()).mean())
                .exp();
  } else if (!plain_) {
    units = partial_units();
  }
  if (settings_.trust_start) {
    multistart_.adopt(units, model_in(units, graph));
  } else {
    multistart_.enter(units, model_in(units, graph));
  }
}

void StartMaker::inverse_in(const Vector& units, int degree) {
  const Sample& sample = cache_.in_units(units);
  Graph graph = strong_edges(precision_start(sample, rules_, ridge_for(sample)), rules_);
  multistart_.enter(units, model_in(units, std::move(graph), {Side::precision, degree}), true);
}

Graph StartMaker::searched(const Shape& shape, const SearchPlan& plan) {
  Floats start = spectral(common_, shape);
  Graph graph =
      search(cache_.in_units(common_), rules_, std::move(start), plan, monitor_).edges(rules_);
  multistart_.enter(common_, model_in(common_, graph));
  return graph;
}

void StartMaker::scaled_search(const Shape& shape, const SearchPlan& plan) {
  const Vector units = cache_.deviations().cwiseSqrt().cwiseProduct(partial_units().cwiseSqrt());
  Floats start = spectral(units, shape);
  ScaledGuess guess =
      search_with_scales(cache_.in_units(units), rules_, std::move(start), plan, monitor_);
  Model model{strong_edges(guess.graph, rules_), {}, std::move(guess.log_scales)};
  guess = {};
  multistart_.enter(units, std::move(model));
}

void StartMaker::implied_search(const ImpliedPlan& plan) {
  const Vector even = plan.side == Side::covariance ? cache_.deviations() : partial_units();
  FindInUnits found = search_in_implied_units(cache_, even, rules_, plan, monitor_);
  Model model{strong_edges(found.find.weights, rules_), {}, Vector::Zero(n_)};
  found.find = {};
  multistart_.enter(found.units, std::move(model));
}

void StartMaker::root_search(const Shape& shape) {
  const Floats start = spectral(common_, shape);
  const Floats found = search_among_roots(cache_.in_units(common_), rules_, start, monitor_);
  multistart_.enter(common_, model_in(common_, strong_edges(found, rules_), {Side::precision, 2}),
                    true);
}

void StartMaker::search_excluding_find(const Shape& shape, const SearchPlan& plan,
                                       const Wanted& wanted) {
  const Graph decoy = std::exchange(found_, {});
  const Sample& sample = cache_.in_units(common_);
  if (decoy.empty()) return;
  const GraphRules away = rules_away_from(decoy, rules_, n_);
  Floats start =
      spectral(common_, shape).cwiseProduct((away.prior.array() >= 0).cast<float>().matrix());
  const Graph second = search(sample, away, std::move(start), plan, monitor_).edges(rules_);
  multistart_.enter(common_, model_in(common_, second));
  for (const Graph* whole : {&decoy, &second}) {
    const auto [strong, weak] = split_by_weight(*whole);
    for (const Graph* part : {&strong, &weak}) {
      if (!weak.empty() && wanted())
        multistart_.enter(common_, model_in(common_, within_rules(*part)));
    }
  }
}

void StartMaker::variation(int round, const Wanted& wanted) {
  const auto draw = [&](Range range) {
    return range.low + (range.high - range.low) * std::ldexp(static_cast<double>(random_()), -32);
  };
  const auto draw_by_log = [&](Range range) {
    return std::exp(draw({std::log(range.low), std::log(range.high)}));
  };
  const Shape base = power(draw(kExponents));
  const double jitter = draw(kJitters);
  const Shape shape = [&](const Vector& spectrum) -> Vector {
    Vector values = base(spectrum);
    const double spread = deviation_of(values);
    for (double& value : values) value += jitter * spread * draw({-1, 1});
    return values;
  };
  SearchPlan plan;
  plan.slack = draw_by_log(kSlacks);
  plan.final_slack = std::max(plan.final_slack, 2 * plan.slack);
  plan.threshold = draw(kThresholds);
  plan.steps = kVariationSteps;
  if (!plain_ || (doubts_units() && (standardised_ || round % 2 == 1))) {
    // The three searches with scales take turns.
    const int turn = ++scaled_variations_ % 3;
    if (turn == 0) return scaled_search(shape, plan);
    const Side side = turn == 1 ? Side::covariance : Side::precision;
    implied_search({side, draw_by_log(kFirmness), draw(kImpliedThresholds)});
  } else {
    const int entries = multistart_.entries();
    leading_search(shape, plan);
    const bool met_before = multistart_.entries() == entries;
    if (met_before && wanted()) search_excluding_find(shape, plan, wanted);
  }
}

void StartMaker::other_scaling() {
  if (!multistart_.has_winner() || !plain_ || !scaled_) return;
  Model model = multistart_.best().fit.model;
  if (model.graph.empty()) return;
  model.log_scales = Vector::Zero(model.scaled() ? 0 : n_);
  multistart_.enter(common_, std::move(model), true);
}

void StartMaker::other_sides(const Wanted& wanted) {
  if (!multistart_.has_winner() || settings_.family.side) return;
  const Candidate best = multistart_.best();
  for (const Side side : {Side::covariance, Side::precision}) {
    if (side == best.fit.model.family.side || best.fit.model.graph.empty() || !wanted()) continue;
    Model model = best.fit.model;
    model.graph = strong_edges(dense_start(model.graph, n_), rules_);
    model.family = {side, std::min(kHighestDegree, 2 * model.family.degree)};
    multistart_.enter(best.units, std::move(model), true);
  }
}

void StartMaker::without_edges() {
  const Graph graph = within_rules({});
  if (plain_) multistart_.enter(common_, model_in(common_, graph), true);
  if (scaled_) multistart_.enter(cache_.deviations(), {graph, {}, Vector::Zero(n_)}, true);
}

Candidate unfitted(const SampleCache& cache, const Settings& settings) {
  const bool scaled = settings.node_scales.value_or(true);
  Candidate candidate;
  candidate.units = scaled ? cache.deviations() : cache.common_units();
  candidate.fit.model = {
      {}, settings.family.clamp({Side::precision, 1}), Vector::Zero(scaled ? cache.size() : 0)};
  return candidate;
}

}  // namespace pgl::scoring
