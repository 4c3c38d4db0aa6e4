#pragma once

#include "model/settings.hpp"
#include "polish/refine.hpp"

namespace pgl::scoring {

// What every phase of one fit shares: its settings and its large buffers.
struct Context {
  Context(Index n, double n_samples, const Settings& chosen, Monitor& watcher)
      : settings(chosen),
        monitor(watcher),
        prices(Prices::for_data(n, n_samples)),
        eigensolver(n),
        refiner(n, settings.rules, settings.family, eigensolver, monitor) {
    prices.edge = settings.edge_price.value_or(prices.edge);
  }

  // Vᵀ for this graph. It is valid until the next refinement.
  const Matrix& coordinates(const Graph& graph) { return refiner.likelihood().decompose(graph); }

  const Settings& settings;
  Monitor& monitor;
  Prices prices;
  linalg::Eigensolver eigensolver;
  Refiner refiner;
};

}  // namespace pgl::scoring
