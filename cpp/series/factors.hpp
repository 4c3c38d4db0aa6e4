// Common factors. One that has a memory makes every series predict every other.
#pragma once

#include "common/monitor.hpp"
#include "linalg/types.hpp"

namespace pgl::series {

// A column of weights for each factor of these unit columns, of whose rows `n_rows` are not
// padding. Dependent rows have large components by chance, so those need a gap in the spectrum
// after them.
Matrix factor_weights(const Floats& columns, Index n_rows, bool needs_gap, Monitor& monitor);

}  // namespace pgl::series
