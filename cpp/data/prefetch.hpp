#pragma once

#include "linalg/parallel.hpp"

namespace pgl::data {

// For a walk down a block of a chunk's nodes, whose strides the processor does not foresee.
inline void prefetch_ahead(ConstView chunk, Index row, Index first_node, Index count) {
  constexpr Index kRowsAhead = 4, kPerLine = 8;
  const double* const values = chunk.col(std::min(row + kRowsAhead, chunk.cols() - 1)).data();
  for (Index i = 0; i < count; i += kPerLine) linalg::prefetch_line(values + first_node + i);
}

}  // namespace pgl::data
