// Which pairs may be edges when the price of an edge is too low to keep false ones out.
#pragma once

#include "scoring/sample.hpp"

namespace pgl::scoring {

// The likelihood makes correlated neighbours compete, so noise decides among them. The inverse of
// (correlations + I) is biased but far steadier, and a pair passes if it stands out there.
class Screen {
 public:
  // `correlation` is the sample in units of its own deviations.
  Screen(const Sample& correlation, const GraphRules& rules);

  [[nodiscard]] bool passes(Index a, Index b) const { return weights_(a, b) != 0; }

  // The size of each pair in that inverse, as a start; zero where it fails.
  [[nodiscard]] const MatrixOf<float>& weights() const { return weights_; }

  // Drops the edges that neither pass nor are required.
  void prune(Graph& graph, const GraphRules& rules) const;

 private:
  MatrixOf<float> weights_;
};

}  // namespace pgl::scoring
