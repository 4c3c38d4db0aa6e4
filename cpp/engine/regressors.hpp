// The columns of M = Z (β S − I) and of the residuals Y = Z P, without a copy of the table. The
// change of Y_a for a change of S_ab is M_b.
#pragma once

#include "engine/pseudo_likelihood.hpp"

namespace pgl::engine {

class Regressors {
 public:
  // It stores no more columns than will be asked for.
  Regressors(const Floats& root, const QuadraticModel& model, Index n_asked);

  [[nodiscard]] const Shift& shift() const { return shift_; }
  [[nodiscard]] Index depth() const { return root_.rows(); }

  // M_b. Unless it is stored, it is written to `spare`, which holds a column.
  const float* column(Index b, float* spare) const {
    if (places_[b] >= 0) return &stored_(0, places_[b]);
    compute(b, spare);
    return spare;
  }

  // out ← Y_a
  void residuals(Index a, float* out, float* spare) const {
    residuals_from(a, out, [&](Index b) { return column(b, spare); });
  }

  // The same, where column_of(b) gives M_b.
  template <class Columns>
  void residuals_from(Index a, float* out, const Columns& column_of) const {
    const float* const own = &root_(0, a);
    const auto scale = static_cast<float>(-from_root_.diagonal(a));
    const Index length = depth();
#pragma omp simd
    for (Index i = 0; i < length; ++i) out[i] = scale * own[i];
    for (Index s = shift_.starts[a]; s < shift_.starts[a + 1]; ++s) {
      const float* const other = column_of(shift_.others[s]);
      const auto weight = static_cast<float>(shift_.weights[s]);
#pragma omp simd
      for (Index i = 0; i < length; ++i) out[i] += weight * other[i];
    }
  }

 private:
  void compute(Index b, float* out) const {
    from_root_.for_lanes(b, root_.data(), depth(), [out](Index first, const float* lanes) {
      linalg::each_lane([&](Index l) { out[first + l] = lanes[l]; });
    });
  }

  const Floats& root_;
  Shift shift_;
  Shift from_root_;  // D (β S − I), which is not symmetric
  std::vector<Node> places_;
  Floats stored_;
};

}  // namespace pgl::engine
