// The step that makes a search's graph sparse.
#pragma once

#include <cmath>

#include "common/constants.hpp"
#include "linalg/types.hpp"

namespace pgl::dense {

// z³ / (z² + level): entries well above √level stay, and those below it fade.
inline float soft_threshold(float z, float level) {
  const float x = std::abs(z) < kTiny ? 0.0F : z;
  const float kept = x * x * x / (x * x + level);
  return std::abs(kept) < kTiny ? 0.0F : kept;
}

// Holds each entry against threshold² times the peaks of its row and column.
inline void threshold_softly(MatrixOf<float>& graph, float threshold) {
  const Eigen::ArrayXf peaks = graph.cwiseAbs().colwise().maxCoeff().array() + kTiny;
  for (Index j = 0; j < graph.cols(); ++j) {
    const float level = threshold * threshold * peaks(j);
    for (Index i = 0; i < graph.rows(); ++i)
      graph(i, j) = soft_threshold(graph(i, j), level * peaks(i));
  }
}

// The factor on a row and column whose largest entry is `peak`. It goes half of the way to even
// peaks, so that weak nodes are not lost and hubs keep their lead.
inline float row_balance(float peak) { return 1 / std::sqrt(std::sqrt(peak)); }

}  // namespace pgl::dense
