// Whether a model's misfit is no more than sampling noise.
#pragma once

#include "model/model.hpp"
#include "model/sample.hpp"

namespace pgl::scoring {

// A model is rejected from this many standard deviations of misfit. Fewer prolongs the search past
// true models; more lets wrong ones end it.
inline constexpr double kAcceptableZ = 3.5;
// From this many it is suspect: one true model in forty is.
inline constexpr double kSuspectZ = 2;

struct Goodness {
  double statistic = 0;
  double expected = 0;  // if the model is true
  double spread = 1;    // the standard deviation, likewise
  bool by_deviance = true;

  [[nodiscard]] double z_score() const { return (statistic - expected) / spread; }
  [[nodiscard]] bool acceptable() const { return z_score() < kAcceptableZ; }
  [[nodiscard]] bool suspect() const { return z_score() >= kSuspectZ; }
  [[nodiscard]] double dispersion() const { return expected >= 1 ? statistic / expected : 1.0; }
};

// The numbers that a model fits: weights and coefficients less one free scale, and node scales.
double count_parameters(const Model& model);

// Tests by the deviance, with its exact Wishart moments. With few samples the deviance is erratic
// or infinite, and Pearson's statistic R/2 ‖whitened residual‖² takes its place.
class GoodnessTest {
 public:
  explicit GoodnessTest(const Sample& sample);

  [[nodiscard]] Goodness judge(double parameters, double deviance, double pearson) const;

 private:
  bool by_deviance_;
  double mean_ = 0;  // at the true covariance, with nothing fitted
  double variance_ = 0;
};

}  // namespace pgl::scoring
