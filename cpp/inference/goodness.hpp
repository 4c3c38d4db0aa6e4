// Whether a model's misfit is no more than sampling noise.
#pragma once

#include <algorithm>

#include "common/constants.hpp"
#include "linalg/types.hpp"

namespace pgl::inference {

struct Goodness {
  double statistic = 0;  // infinite if it could not be computed
  double expected = 0;   // if the model is true
  double spread = 1;     // the standard deviation, likewise
  bool by_deviance = true;

  [[nodiscard]] double excess() const { return statistic - expected; }
  // The part of the excess that noise cannot reach.
  [[nodiscard]] double misfit() const { return std::max(excess() - kAcceptableZ * spread, 0.0); }
  [[nodiscard]] bool acceptable() const { return excess() < kAcceptableZ * spread; }
  [[nodiscard]] double dispersion() const { return expected >= 1 ? statistic / expected : 1.0; }
  // It rises smoothly from 0, for a model that is not even suspect, to 1.
  [[nodiscard]] double misspecification() const {
    const double onset = std::max(kSuspectZ * spread, kLeastMisfit * expected);
    const double range = std::max(kAcceptableZ * spread, kLeastMisfit * expected);
    return std::clamp((excess() - onset) / range, 0.0, 1.0);
  }
  // Misfit inflates every statistic by this factor, but leaves some rows however large it is.
  [[nodiscard]] double inflation(double n_samples) const {
    const double most = std::max(kHopelessDispersion, n_samples / kRowsUnderMisfit);
    return std::min(1 + misfit() / std::max(expected, 1.0), most);
  }
};

// Tests by the deviance, with its exact Wishart moments. With under two rows for each node the
// deviance is erratic or infinite, and Pearson's R/2 ‖whitened residual‖² takes its place.
class GoodnessTest {
 public:
  GoodnessTest(Index n_nodes, double n_samples, bool by_deviance);

  static bool has_rows_for_deviance(Index n_nodes, double n_samples) {
    return n_samples >= 2 * static_cast<double>(n_nodes);
  }

  // A statistic that is negative beyond rounding, or not finite, fails the test.
  [[nodiscard]] Goodness judge(double parameters, double statistic) const;

 private:
  bool by_deviance_;
  double rounding_;
  double mean_ = 0;  // at the true covariance, with nothing fitted
  double variance_ = 0;
};

}  // namespace pgl::inference
