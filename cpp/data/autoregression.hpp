// One short autoregressive filter for all columns. It acts along the rows, so the graph stays.
#pragma once

#include "linalg/types.hpp"

namespace pgl::data {

struct Autoregression {
  Vector taps;       // the first is 1; empty if no run of values is long enough
  double worth = 1;  // of a filtered row, as a share of an independent one
};

// `series` has a standardised one in each column, with NaN for a gap.
//
// Whitening amplifies the weakest frequencies, which in real series hold mostly measurement noise.
// So the filter's gain is limited, by as much as gives the correlations the least squared error:
// the bias against those of the unfiltered rows, plus the variance that dependence leaves. Where
// all frequencies have the same correlations, there is no bias and the filter whitens in full.
Autoregression fit_autoregression(ConstView series, Index highest_order);

}  // namespace pgl::data
