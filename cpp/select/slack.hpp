// Where the model is only an approximation, its covariance leans towards the sample's:
//     size × ((1 − slack) × model + slack × C).
// C has a root, so the slack is a term of low rank, like the common factors.
#pragma once

#include <functional>
#include <vector>

#include "moments/root.hpp"

namespace pgl::scoring {

struct Slack {
  double share = 0;
  double size = 1;  // new rows vary more than a model that has seen the old ones expects
  double loss = 0;  // log det Σ + tr(C Σ⁻¹) of the held-out rows
};

// Tries rising shares until the loss has stopped falling. The model was fitted to `seen`, and has
// the covariance of this log determinant. All is in the data's units.
std::vector<Slack> try_slacks(const std::function<Matrix(ConstView)>& times_precision,
                              double log_det, const moments::Root& seen,
                              const moments::Root& held_out, Monitor& monitor);

// The rows of a root in the data's units, without its padding.
Matrix rows_of(const moments::Root& root);

}  // namespace pgl::scoring
