#pragma once

#include "graph/model.hpp"

namespace pgl::inference {

// The penalties of the criterion: what each fitted number must lower the deviance by.
struct Penalties {
  double edge = 0;
  double degree = 0;
  double scale = 0;  // also that of a loading

  // A scale pays Schwarz's log R. An edge is picked from N²/2 pairs, and pays at least what the
  // luckiest of them would gain from pure noise, which is near 4 log N.
  static Penalties for_data(Index n_nodes, double n_samples) {
    const double log_n = std::log(static_cast<double>(n_nodes));
    const double log_r = std::log(std::max(n_samples, 8.0));
    const double edge = std::max(log_r + log_n, 4 * log_n - 1);
    return {edge, edge, log_r};
  }

  [[nodiscard]] double of(const Complexity& model) const {
    const double graph = model.edges > 0 ? edge * (model.edges - 1) + degree * model.degree : 0;
    return graph + scale * model.scales;
  }
};

}  // namespace pgl::inference
