#pragma once

#include <algorithm>
#include <cmath>

#include "model/model.hpp"

namespace pgl::scoring {

// An edge is in doubt within this factor of its price. A graph is clear with this share of such.
constexpr double kDoubt = 2.5;
constexpr double kToleratedDoubt = 0.02;

// An eigenvalue of the correlations stands out if it is this many times the next.
constexpr double kFactorGap = 2;
// With fewer nodes than this for each, a factor cannot be told from a few edges.
constexpr Index kNodesPerFactor = 8;

// What each fitted number must lower the deviance by.
struct Prices {
  double edge = 0;
  double degree = 0;
  double scale = 0;

  // A scale pays Schwarz's log R. An edge is picked from N²/2 pairs, and pays at least what the
  // luckiest of them would gain from pure noise, which is near 4 log N.
  static Prices for_data(Index n_nodes, double n_samples) {
    const double log_n = std::log(static_cast<double>(n_nodes));
    const double log_r = std::log(std::max(n_samples, 8.0));
    const double edge = std::max(log_r + log_n, 4 * log_n - 1);
    return {edge, edge, log_r};
  }

  [[nodiscard]] double of(const Model& model) const {
    const double graph =
        model.graph.empty() ? 0 : edge * (model.edges() - 1) + degree * model.family.degree;
    return graph + scale * static_cast<double>(model.log_scales.size());
  }
};

}  // namespace pgl::scoring
