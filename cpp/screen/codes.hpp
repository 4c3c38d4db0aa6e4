// Columns as bits. The rows are rotated at random, and each column keeps its signs. Two columns at
// the angle φ then differ in the share φ / π of their bits, whatever their distribution.
#pragma once

#include <functional>

#include "common/monitor.hpp"
#include "linalg/types.hpp"
#include "screen/constants.hpp"

namespace pgl::screen {

using Word = std::uint32_t;
constexpr Index kWordBits = 32;

// A column for each node. It has kCodeParts parts of equal length, from different rotations.
using Codes = MatrixOf<Word>;
constexpr Index kCodeParts = 3;

// Columns that need not be held together.
struct Columns {
  Index depth;
  Index n_nodes;
  // Returns a node's column, which it may write to `spare`. That holds two columns.
  std::function<const float*(Index node, float* spare)> at;
};

// Each part has at least so many bits, and an even number of words. The codes are the same with
// every instruction set, as they take only sums in a fixed order.
Codes codes_of(const Columns& columns, Index part_bits, Monitor& monitor);

}  // namespace pgl::screen
