// Columns as bits. The rows are rotated at random, and each column keeps its signs. Two columns at
// the angle φ then differ in the share φ / π of their bits, whatever their distribution.
#pragma once

#include <bitset>
#include <functional>

#include "common/monitor.hpp"
#include "linalg/types.hpp"
#include "screen/constants.hpp"

namespace pgl::screen {

using Word = std::uint64_t;
constexpr Index kWordBits = 64;

inline int count_ones(Word word) { return static_cast<int>(std::bitset<kWordBits>(word).count()); }
inline int lowest_bit(Word word) {
#ifdef __GNUC__
  return __builtin_ctzll(word);
#else
  return count_ones(~word & (word - 1));
#endif
}

// A column for each node. It has kCodeParts parts of equal length, from different rotations. One
// more such part marks the places of the first at which the values were large.
using Codes = MatrixOf<Word>;
constexpr Index kCodeParts = 3;

inline Index part_words(const Codes& codes) { return codes.rows() / (kCodeParts + 1); }

inline int count_marks(const Codes& codes, Index node) {
  int count = 0;
  for (const Word marks : codes.col(node).tail(part_words(codes))) count += count_ones(marks);
  return count;
}

// Columns that need not be held together.
struct Columns {
  Index depth;
  Index n_nodes;
  // Returns a node's column, which it may write to `spare`. That holds two columns.
  std::function<const float*(Index node, float* spare)> at;
};

// Each part has at least so many bits. The codes are the same with every instruction set, as they
// take only sums in a fixed order.
Codes codes_of(const Columns& columns, Index part_bits, Monitor& monitor);

}  // namespace pgl::screen
