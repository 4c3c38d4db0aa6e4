#pragma once

#include <optional>

#include "graph/model.hpp"

namespace pgl::dense {

// Σ = D f(S) D. The filter f is not stored: it is fitted anew wherever the model is evaluated.
struct Model {
  Graph graph;
  Family family;
  Vector log_scales;  // log diag(D), or empty for D = I

  [[nodiscard]] bool scaled() const { return log_scales.size() > 0; }
  [[nodiscard]] Complexity complexity() const {
    return {static_cast<double>(graph.size()), static_cast<double>(family.degree),
            static_cast<double>(log_scales.size())};
  }
};

// The models that the user leaves open.
struct Limits {
  FamilyLimits family;
  GraphRules rules;
  std::optional<bool> node_scales;
};

}  // namespace pgl::dense
