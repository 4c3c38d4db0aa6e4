// Generalised least squares between the correlations C and a model's covariance M, by the method of
// simulated moments. With a fixed weighting A, the loss is ½ tr (A (M − C))², and its slope is
//     tr(∂M A M A) − tr(∂M A C A).
// The second term comes from the root of C, and the first in the same way from rows that are
// simulated from the model. Plain probes of the first would be too noisy: their error does not
// shrink where the model's variance is small, as that of a sample does.
#pragma once

#include "engine/curvatures.hpp"
#include "engine/moments.hpp"
#include "engine/simulation.hpp"
#include "graph/polynomial.hpp"
#include "graph/spectrum.hpp"

namespace pgl::engine {

// All but the loss, which is an estimate without its constant, are derivatives.
struct Slopes {
  double loss = 0;
  Vector by_weight;
  Vector by_log_scale;
  Vector by_coefficient;  // of p
  Vector by_other;
};

class MomentMatch {
 public:
  // A is the inverse of this model's covariance, softened by a ridge. That is nearly as efficient
  // as the likelihood, and far less stiff.
  MomentMatch(const Floats& root, const Probes& probes, const CovarianceModel& about,
              Monitor& monitor);

  // `others` are pairs outside the graph whose slopes are wanted too.
  Slopes slopes(const CovarianceModel& model, const Probes& probes, const Graph* others = nullptr);

  // Only the given pairs can have their information net of the scales.
  Curvatures curvatures(const CovarianceModel& model, const Graph& pairs = {});

  // By how many standard deviations the loss exceeds that of a true model, if nothing were fitted.
  // The weighting must be this model's own.
  double misfit(const CovarianceModel& model, double n_samples);

  [[nodiscard]] const Probes& probes() const { return probes_; }

 private:
  struct Weighting {
    Spectrum spectrum;
    Chebyshev polynomials;
    Vector inverse_scales;
    Vector series;  // of D A D
    Vector root_series;
    Floats data;  // the root times A
  };

  static Weighting weighting_of(const Floats& root, const CovarianceModel& about, Monitor& monitor);
  // Rows from the model, times A and the model's scales.
  [[nodiscard]] StripSource simulated(const CovarianceModel& model, const Probes& probes) const;

  const Floats& root_;
  const Probes& probes_;
  Monitor& monitor_;
  Weighting weighting_;
  MomentSums sums_;
};

}  // namespace pgl::engine
