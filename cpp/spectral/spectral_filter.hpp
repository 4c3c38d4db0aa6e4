// The most likely polynomial precision of a given graph and scales, without eigenvectors.
//
// The loss is tr(Z p(S) Zᵀ) − Σ log p(λ). The first term needs a few moments of the data, and the
// second a quadrature rule. p is positive over the whole range of the eigenvalues, so the precision
// is positive definite, which that of the pseudo-likelihood need not be.
#pragma once

#include <optional>

#include "model/filter.hpp"
#include "sparse/pseudo_likelihood.hpp"

namespace pgl::scoring::sparse {

struct SpectralFilter {
  Filter filter;  // its values and response are at `eigenvalues`
  // With many nodes these are estimates: the first and the last eigenvalue bound them all, and a
  // variance is the mean over nearby eigenvalues.
  Vector eigenvalues;
  Vector variances;  // of the data along the eigenvectors
};

struct FilterPlan {
  bool laplacian = false;
  std::optional<int> degree;
  double price = 0;  // by which each degree must lower the deviance, unless one is given
  double n_samples = 0;
  double shrinkage = 0;  // the share that is taken off each correlation first
};

SpectralFilter fit_spectral_filter(const Floats& root, const Graph& graph, const Vector& log_scales,
                                   const FilterPlan& plan, Monitor& monitor);

}  // namespace pgl::scoring::sparse
