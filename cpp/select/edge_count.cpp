#include "select/edge_count.hpp"

#include <algorithm>
#include <iterator>
#include <numeric>
#include <utility>
#include <vector>

#include "search/starts.hpp"

namespace pgl::scoring {
namespace {

// The share of the edges that one round adds or removes: less is slower but nearer the best set.
constexpr double kBatchShare = 0.15;
// Rounds that may pass without getting nearer, as newcomers push others out.
constexpr int kMostSetbacks = 8;
// A newcomer's first weight, the largest being 1.
constexpr double kSeedWeight = 1e-4;

Index size_of(const Graph& graph) { return static_cast<Index>(graph.size()); }

Graph without_weakest(const Fit& fit, const GraphRules& rules, Index count) {
  const Graph& graph = fit.model.graph;
  const auto strength = [&](Index e) {
    if (rules.demands(graph[e].a, graph[e].b)) return HUGE_VAL;
    return fit.wald.size() == size_of(graph) ? fit.wald(e) : std::abs(graph[e].weight);
  };
  std::vector<Index> order(graph.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index e, Index f) {
    return std::pair(strength(e), e) < std::pair(strength(f), f);
  });
  Graph kept;
  for (Index rank = count; rank < size_of(graph); ++rank) kept.push_back(graph[order[rank]]);
  std::sort(kept.begin(), kept.end(), precedes);
  normalise(kept);
  return kept;
}

Graph with_best(Refiner& refiner, const Sample& sample, const Fit& fit, const GraphRules& rules,
                Index count) {
  if (fit.model.graph.empty()) {
    // A flat filter scores no pair, so the correlations choose.
    Fit seed = fit;
    seed.model.graph = strong_edges(spectral_start(sample, rules, sample.spectrum), rules);
    return without_weakest(seed, rules, std::max<Index>(0, size_of(seed.model.graph) - count));
  }
  StepProblem problem = refiner.scored_pairs(sample, fit, count);
  for (Index e = 0; e < size_of(problem.pairs); ++e) {
    double& weight = problem.pairs[e].weight;
    if (weight == 0) weight = std::copysign(kSeedWeight, problem.descent(e));
  }
  return std::move(problem.pairs);
}

// Too few edges leave a misfit that a filter of high degree would chase without end. So, as in a
// quasi-likelihood, the price of a degree and the stopping test rise with the dispersion.
Stage loosened(Stage stage, const Fit& fit) {
  const double dispersion = std::max(1.0, fit.goodness.dispersion());
  stage.prices.degree *= dispersion;
  stage.least_gain *= dispersion;
  return stage;
}

}  // namespace

Fit with_edge_count(Refiner& refiner, const Sample& sample, Fit fit, const GraphRules& rules,
                    Stage stage, Index wanted) {
  stage.prices.edge = 0;
  stage.grow = false;
  Index nearest = std::abs(wanted - size_of(fit.model.graph));
  for (int setbacks = 0; size_of(fit.model.graph) != wanted && setbacks < kMostSetbacks;) {
    const Index excess = size_of(fit.model.graph) - wanted;
    const auto batch =
        static_cast<Index>(kBatchShare * std::max(fit.model.edges(), 1.0 * wanted)) + 1;
    Model model = fit.model;
    model.graph = excess > 0 ? without_weakest(fit, rules, std::min(excess, batch))
                             : with_best(refiner, sample, fit, rules, std::min(-excess, batch));
    fit = refiner.refine(sample, std::move(model), loosened(stage, fit));
    const Index distance = std::abs(wanted - size_of(fit.model.graph));
    setbacks += distance < nearest ? 0 : 1;
    nearest = std::min(nearest, distance);
  }
  return fit.settled ? fit : refiner.refine(sample, fit.model, loosened(stage, fit));
}

}  // namespace pgl::scoring
