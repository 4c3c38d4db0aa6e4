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

inline float dot(const float* x, const float* y, Index length) {
#ifdef __GNUC__
  // Named vectors, because GCC keeps an array of sums in memory.
  using Eight = float __attribute__((vector_size(32), aligned(4), may_alias));
  const auto* left = reinterpret_cast<const Eight*>(x);
  const auto* right = reinterpret_cast<const Eight*>(y);
  Eight first = left[0] * right[0], second = left[1] * right[1];
  Eight third = left[2] * right[2], fourth = left[3] * right[3];
  for (Index i = 4; i < length / 8; i += 4) {
    first += left[i] * right[i];
    second += left[i + 1] * right[i + 1];
    third += left[i + 2] * right[i + 2];
    fourth += left[i + 3] * right[i + 3];
  }
  const Eight sum = (first + second) + (third + fourth);
  return ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
#else
  float lanes[kLanes] = {};
  for (Index i = 0; i < length; i += kLanes) {
    for (Index l = 0; l < kLanes; ++l) lanes[l] += x[i + l] * y[i + l];
  }
  return sum_of_lanes([&](Index l) { return lanes[l]; });
#endif
}

// x·y + u·v, on one strip.
inline float two_dots(const float* x, const float* y, const float* u, const float* v) {
  return sum_of_lanes([&](Index l) { return x[l] * y[l] + u[l] * v[l]; });
}

}  // namespace pgl::linalg
