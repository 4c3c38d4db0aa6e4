#include "groups/departures.hpp"

#include <random>

#include "groups/likelihood.hpp"

namespace pgl::groups {
namespace {

engine::Information held_information(const Table& table, const engine::QuadraticModel& model,
                                     double ridge, const Graph& pairs) {
  return engine::information_of(table.data.values(), model, ridge, &pairs, table.monitor, 0);
}

// The mean of χ² statistics, if it is over 1 by more than its error. They are capped, so that the
// few pairs that really differ count for little.
double inflation_of(const Eigen::ArrayXd& statistics) {
  if (statistics.size() == 0) return 1;
  double mean = 1;
  for (int round = 0; round < kMostRounds; ++round)
    mean = std::max(statistics.min(kAcceptableZ * kAcceptableZ * mean).mean(), 1.0);
  return std::max(mean / (1 + std::sqrt(2 / static_cast<double>(statistics.size()))), 1.0);
}

void measure_noise(const Table& table, double ridge, TableModel& into) {
  const engine::QuadraticModel& model = into.model;
  const Index n = table.data.size();
  std::mt19937 random;
  Graph pairs;
  for (Index drawn = 0; drawn < kControlPairs; ++drawn) {
    const auto a = static_cast<Index>(random() % n);
    const auto b = static_cast<Index>(random() % n);
    if (a != b) pairs.push_back(pair_of(a, b));
  }
  pairs = outside(sorted_pairs(std::move(pairs), n), model.graph);
  const auto slopes_in = [&](const Floats& root) -> Eigen::ArrayXd {
    return slopes_of(root, model, ridge, pairs, table.monitor);
  };
  const Eigen::ArrayXd variances =
      held_information(table, model, ridge, pairs).slope_variance / table.data.n_samples();
  into.dispersion = inflation_of(slopes_in(table.data.values()).square() / variances);
  if (const auto [early, late] = table.halves; early != nullptr) {
    const double scale = table.data.n_samples() / early->root->n_samples +
                         table.data.n_samples() / late->root->n_samples;
    const Eigen::ArrayXd gaps =
        slopes_in(table.data.values_of(*early)) - slopes_in(table.data.values_of(*late));
    into.noise = inflation_of(gaps.square() / (scale * variances));
  }
}

}  // namespace

std::vector<TableModel> models_under(const Tables& tables, const fit::Estimate& shared,
                                     double ridge) {
  std::vector<TableModel> found(tables.count());
  tables.for_each([&](Index k) {
    auto& [model, gain, noise, dispersion] = found[k];
    const Part part = tables[k].part_of(shared.graph);
    model = model_of(tables, k, shared, part);
    gain = std::copysign(std::max(std::abs(shared.tables[k].gain), kLeastTableGain),
                         shared.tables[k].gain);
    model.graph = times(gain, part.pairs);
    measure_noise(tables[k], ridge, found[k]);
  });
  return found;
}

Departures departures_of(const Tables& tables, const std::vector<TableModel>& models, double ridge,
                         const Graph& pairs) {
  const Eigen::ArrayXXd zeros =
      Eigen::ArrayXXd::Zero(static_cast<Index>(pairs.size()), tables.count());
  Departures found{zeros, zeros, zeros};
  tables.for_each([&](Index k) {
    const Table& table = tables[k];
    const auto& [model, gain, noise, dispersion] = models[k];
    const auto [own, edges] = table.part_of(pairs);
    const auto [curvatures, variances] = held_information(table, model, ridge, own);
    const Vector steps =
        slopes_of(table.data.values(), model, ridge, own, table.monitor).cwiseQuotient(curvatures);
    found.weights(edges, k) = (weights_on(model.graph, own) - steps) / gain;
    found.precisions(edges, k) =
        table.data.n_samples() / noise * (gain * curvatures).cwiseAbs2().cwiseQuotient(variances);
    found.curvatures(edges, k) = curvatures;
  });
  return found;
}

}  // namespace pgl::groups
