// Where the model is only an approximation, the price of an edge loses its meaning as a test. This
// chooses the price, the degree, the factors and a shrinkage by the likelihood of held-out rows.
#pragma once

#include <vector>

#include "select/folds.hpp"

namespace pgl::scoring {

struct Selection {
  std::vector<Trial> trials;
  Index chosen = 0;
};

// Replaces the estimate by the chosen model, fitted to all rows.
Selection select_by_held_out(Context& context, ConstView covariance, double n_samples,
                             Estimate& estimate);

}  // namespace pgl::scoring
