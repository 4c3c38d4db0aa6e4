// The most likely polynomial precision of a given graph and scales, without eigenvectors.
//
// The loss is tr(Z p(S) Zᵀ) − Σ log p(λ). The first term needs a few moments of the data, and the
// second a quadrature rule. p is positive over the whole range of the eigenvalues, so the precision
// is positive definite, which that of the pseudo-likelihood need not be.
#pragma once

#include <optional>

#include "engine/simulation.hpp"
#include "graph/model.hpp"

namespace pgl::engine {

struct FilterPlan {
  std::optional<int> degree;
  double penalty = 0;  // by which each degree must lower the deviance, unless one is given
  double n_samples = 0;
  double shrinkage = 0;  // the share that is taken off each correlation first
};

// Completes a model that has its graph and scales. With many nodes the first and the last
// eigenvalue bound them all, the rest are estimates, and a variance is a mean over nearby ones.
Model with_filter(Model found, const Floats& root, const FilterPlan& plan, Monitor& monitor);

// The same for moment matching, whose fit has found its filter already. It is restated in the
// lowest degree that describes it as well.
Model with_filter(const CovarianceModel& fitted, const Floats& root, const Probes& probes,
                  const FilterPlan& plan, Monitor& monitor);

}  // namespace pgl::engine
