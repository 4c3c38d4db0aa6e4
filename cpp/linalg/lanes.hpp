// The inner loops. Every length is a multiple of kLanes, and every sum has a fixed order.
#pragma once

#include "linalg/parallel.hpp"

namespace pgl {

// Rows of data are padded with zeros to a multiple of this, so that loops need no tail.
constexpr Index kLanes = 32;

}  // namespace pgl

namespace pgl::linalg {

// The rows down to the last strip in which these columns are not all zero. The root of a tall table
// is triangular, which saves two thirds of a product.
inline Index used_depth(ConstViewOf<float> columns) {
  Index depth = columns.rows();
  const auto is_zero = [&](Index first) {
    for (Index j = columns.cols() - 1; j >= 0; --j) {
      if (!columns.col(j).segment<kLanes>(first).isZero(0)) return false;
    }
    return true;
  };
  while (depth > kLanes && is_zero(depth - kLanes)) depth -= kLanes;
  return depth;
}

// Strips are asked for this many columns before they are read.
constexpr Index kColumnsAhead = 12;

// Asks for a strip of a column that will soon be read.
template <class Scalar>
void prefetch(const Scalar* strip) {
  prefetch_line(strip);
  prefetch_line(strip + kLanes / 2);
}

// Calls body(l) for all lanes at once. The calls must be independent.
template <class Body>
void each_lane(const Body& body) {
#pragma omp simd
  for (Index l = 0; l < kLanes; ++l) body(l);
}

// The sum of term(l) over the lanes, as a tree that vectorises.
template <class Term>
float sum_of_lanes(const Term& term) {
  float eight[8];
#pragma omp simd
  for (Index l = 0; l < 8; ++l) eight[l] = (term(l) + term(l + 8)) + (term(l + 16) + term(l + 24));
  float four[4];
#pragma omp simd
  for (Index l = 0; l < 4; ++l) four[l] = eight[l] + eight[l + 4];
  return (four[0] + four[2]) + (four[1] + four[3]);
}

// Twice as many sums as lanes, so that no addition waits for the last.
inline float dot(const float* x, const float* y, Index length) {
  if (length == kLanes) return sum_of_lanes([&](Index l) { return x[l] * y[l]; });
  float even[kLanes];
  float odd[kLanes];
  each_lane([&](Index l) { even[l] = x[l] * y[l]; });
  each_lane([&](Index l) { odd[l] = x[kLanes + l] * y[kLanes + l]; });
  Index i = 2 * kLanes;
  for (; i + kLanes < length; i += 2 * kLanes) {
    each_lane([&](Index l) { odd[l] += x[i + l] * y[i + l]; });
    each_lane([&](Index l) { even[l] += x[i + kLanes + l] * y[i + kLanes + l]; });
  }
  if (i < length) each_lane([&](Index l) { odd[l] += x[i + l] * y[i + l]; });
  return sum_of_lanes([&](Index l) { return even[l] + odd[l]; });
}

// x·y + u·v, on one strip.
inline float two_dots(const float* x, const float* y, const float* u, const float* v) {
  return sum_of_lanes([&](Index l) { return x[l] * y[l] + u[l] * v[l]; });
}

}  // namespace pgl::linalg
