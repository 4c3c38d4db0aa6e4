// The standard normal distribution.
#pragma once

#include <algorithm>
#include <cmath>

namespace pgl::linalg {

inline double normal_density(double z) {
  constexpr double kPeak = 0.3989422804014327;  // 1 / √(2π)
  return kPeak * std::exp(-z * z / 2);
}

// Abramowitz and Stegun's 26.2.22, good to 3e-3, and then two of Halley's steps.
inline double normal_quantile(double probability) {
  // Rounding in a sum of weights leaves nothing of a smaller tail.
  constexpr double kLeastTail = 1e-16;
  const double tail = std::max(std::min(probability, 1 - probability), kLeastTail);
  const double t = std::sqrt(-2 * std::log(tail));
  double z = (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t)) - t;
  for (int step = 0; step < 2; ++step) {
    const double newton = (std::erfc(-z / std::sqrt(2.0)) / 2 - tail) / normal_density(z);
    z -= newton / (1 + z * newton / 2);
  }
  return probability < 0.5 ? z : -z;
}

}  // namespace pgl::linalg
