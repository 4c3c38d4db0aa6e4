#pragma once

#include <algorithm>

#include "linalg/types.hpp"

namespace pgl::linalg {

// Of an even number of values, the upper of the middle two.
inline double median_of(Vector values) {
  const auto middle = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace pgl::linalg
