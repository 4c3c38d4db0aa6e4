#include "dense/start_maker.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dense/scale_search.hpp"
#include "dense/structural_search.hpp"

namespace pgl::dense {
namespace {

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

StartMaker::StartMaker(SampleCache& cache, const Limits& limits, Multistart& multistart,
                       Monitor& monitor)
    : cache_(cache),
      rules_(limits.rules),
      multistart_(multistart),
      monitor_(monitor),
      n_(cache.size()),
      common_(cache.common_units()),
      scaled_(limits.node_scales.value_or(true)) {
  const Vector deviations = cache.deviations();
  plain_ = !limits.node_scales.value_or(deviations.maxCoeff() > kWildUnits * deviations.minCoeff());
  standardised_ = deviations.maxCoeff() < 1.001 * deviations.minCoeff();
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
  return strong_edges(dense_start(graph, n_), rules_, 0, kCandidates);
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
  multistart_.enter(units, model_in(units, graph));
}

void StartMaker::other_scaling() {
  if (!multistart_.has_winner() || !plain_ || !scaled_) return;
  Model model = multistart_.best().fit.model;
  if (model.graph.empty()) return;
  model.log_scales = Vector::Zero(model.scaled() ? 0 : n_);
  multistart_.enter(common_, std::move(model), true);
}

void StartMaker::inverse(bool with_scales) {
  const Vector units = with_scales ? partial_units() : common_;
  const Sample& sample = cache_.in_units(units);
  Graph graph = strong_edges(precision_start(sample, rules_, ridge_for(sample)), rules_);
  multistart_.enter(units, model_in(units, std::move(graph), {Side::precision, 1}), true);
}

void StartMaker::plain_search(const Shape& shape, const SearchPlan& plan) {
  Floats start = spectral(common_, shape);
  found_ = search(cache_.in_units(common_), rules_, std::move(start), plan, monitor_).edges(rules_);
  multistart_.enter(common_, model_in(common_, found_));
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
  const Vector even = plan.by_precision ? partial_units() : cache_.deviations();
  FindInUnits found = search_in_implied_units(cache_, even, rules_, plan, monitor_);
  Model model{strong_edges(found.find.weights, rules_), {}, Vector::Zero(n_)};
  found.find = {};
  multistart_.enter(found.units, std::move(model));
}

void StartMaker::structural(const Shape& shape) {
  const Floats start = spectral(common_, shape);
  const Floats found = structural_search(cache_.in_units(common_), rules_, start, monitor_);
  multistart_.enter(common_, model_in(common_, strong_edges(found, rules_), {Side::precision, 2}),
                    true);
}

void StartMaker::search_excluding_find(const Shape& shape, const SearchPlan& plan) {
  const Graph decoy = std::exchange(found_, {});
  const Sample& sample = cache_.in_units(common_);
  if (decoy.empty()) return;
  const GraphRules away = rules_away_from(decoy, rules_, n_);
  Floats start =
      spectral(common_, shape).cwiseProduct((away.prior.array() >= 0).cast<float>().matrix());
  const Graph second = search(sample, away, std::move(start), plan, monitor_).edges(rules_);
  multistart_.enter(common_, model_in(common_, second));
}

void StartMaker::variation(int round, bool is_structural, const Wanted& wanted) {
  const auto draw = [&](Variations::Range range) {
    return range.low + (range.high - range.low) * std::ldexp(static_cast<double>(random_()), -32);
  };
  const auto draw_by_log = [&](Variations::Range range) {
    return std::exp(draw({std::log(range.low), std::log(range.high)}));
  };
  const Shape base = power(draw(kVariations.exponent));
  const double jitter = draw(kVariations.jitter);
  const Shape shape = [&](const Vector& spectrum) -> Vector {
    Vector values = base(spectrum);
    const double spread = deviation_of(values);
    for (double& value : values) value += jitter * spread * draw({-1, 1});
    return values;
  };
  if (is_structural) return structural(shape);
  SearchPlan plan;
  plan.tolerance = draw_by_log(kVariations.tolerance);
  plan.final_tolerance = std::max(plan.final_tolerance, 2 * plan.tolerance);
  plan.threshold = draw(kVariations.threshold);
  plan.steps = kVariations.steps;
  if (!plain_ || (doubts_units() && (standardised_ || round % 2 == 1))) {
    // The three searches with scales take turns.
    const int turn = ++scaled_variations_ % 3;
    if (turn == 0) return scaled_search(shape, plan);
    implied_search({turn == 2, draw_by_log(kVariations.firmness), draw(kVariations.threshold)});
  } else {
    const int entries = multistart_.entries();
    plain_search(shape, plan);
    const bool met_before = multistart_.entries() == entries;
    if (met_before && wanted()) search_excluding_find(shape, plan);
  }
}

void StartMaker::without_edges() {
  const Graph graph = within_rules({});
  if (plain_) multistart_.enter(common_, model_in(common_, graph), true);
  if (scaled_) multistart_.enter(cache_.deviations(), {graph, {}, Vector::Zero(n_)}, true);
}

}  // namespace pgl::dense
