// One short autoregressive filter for all columns. It acts along the rows, so the graph stays.
#pragma once

#include "linalg/types.hpp"

namespace pgl::moments {

struct Autoregression {
  Vector taps;       // the first is 1; empty if no run of values is long enough
  double worth = 1;  // of a filtered row, as a share of an independent one
};

// `series` has a standardised one in each column, with NaN for a gap.
Autoregression fit_autoregression(ConstView series, Index highest_order);

}  // namespace pgl::moments
