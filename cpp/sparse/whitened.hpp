// The rows' inner products under the model, K = Z P Zᵀ. It is no larger than the root, and has the
// eigenvalues of the whitened covariance: so it tells the misfit, and the common factors.
#pragma once

#include <optional>

#include "common/monitor.hpp"
#include "model/goodness.hpp"
#include "spectral/kernels.hpp"

namespace pgl::scoring::sparse {

// Eigenvectors of K, and eigenvalues that are all at least 1.
struct Factors {
  Floats directions;
  Vector sizes;

  [[nodiscard]] Index count() const { return sizes.size(); }

  // The most likely F beside the graph, in the units of the root.
  [[nodiscard]] Matrix loadings(const Floats& root) const;
  // A root of C − F Fᵀ.
  [[nodiscard]] Floats removed_from(const Floats& root) const;
};

struct Misfit {
  Goodness goodness;  // by Pearson's statistic, with the factors in the model
  Factors factors;
};

// `pulled` is the root times the graph's precision.
// It takes as many factors as are wanted, or else as stand out from the other eigenvalues.
Misfit misfit_of(const Root& root, const Floats& pulled, double parameters,
                 std::optional<Index> wanted, Monitor& monitor);

}  // namespace pgl::scoring::sparse
