// Which pairs may be edges when the price of an edge is too low to keep false ones out.
#pragma once

#include <utility>

#include "linalg/types.hpp"

namespace pgl::scoring {

// The likelihood makes correlated neighbours compete, so noise decides among them. The inverse of
// (correlations + I) is biased but far steadier, and a pair passes if it stands out there.
class Screen {
 public:
  explicit Screen(MatrixOf<float> weights) : weights_(std::move(weights)) {}

  [[nodiscard]] bool passes(Index a, Index b) const { return weights_(a, b) != 0; }

  // The size of each pair in that inverse, as a start; zero where it fails.
  [[nodiscard]] const MatrixOf<float>& weights() const { return weights_; }

 private:
  MatrixOf<float> weights_;
};

}  // namespace pgl::scoring
