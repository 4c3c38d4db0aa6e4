// Wald tests of a model's edges, and score tests of the pairs that might join them.
#pragma once

#include "model/edge_rule.hpp"
#include "sparse/information.hpp"

namespace pgl::scoring::sparse {

struct Tester {
  // Also gives each weight over its standard error. A required edge has infinite evidence.
  [[nodiscard]] std::vector<Evidence> of_edges(Vector& z_scores) const;

  // Notes beside each statistic whether the nodes of its pair are plainly correlated.
  [[nodiscard]] std::vector<Evidence> evidence_for(const Graph& pairs,
                                                   const Vector& statistics) const;

  // Takes out of the pool the best pairs that pay their price, with a first weight for each.
  // Hopeless pairs and present edges leave the pool too, so rounds of entry come to an end.
  [[nodiscard]] Graph take_newcomers(PseudoLikelihood& likelihood, const EdgePrices& prices,
                                     Graph& pool) const;

  const Floats& root;
  const QuadraticModel& model;
  const GraphRules& rules;
  double ridge;
  double n_samples;
  double strict_price;
  Monitor& monitor;
};

}  // namespace pgl::scoring::sparse
