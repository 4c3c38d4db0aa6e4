#pragma once

#include <algorithm>

#include "linalg/types.hpp"

namespace pgl::linalg {

// The value that this share of them lie below.
inline double quantile_of(Vector values, double share) {
  const auto place =
      values.begin() + static_cast<Index>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

// Of an even number of values, the upper of the middle two.
inline double median_of(Vector values) { return quantile_of(std::move(values), 0.5); }

}  // namespace pgl::linalg
