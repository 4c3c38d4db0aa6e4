// Rows of data that are read a few at a time, and as often as needed, so that none is copied whole.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

#include "common/monitor.hpp"
#include "linalg/types.hpp"

namespace pgl::data {

// Rows first, ..., last − 1.
struct Span {
  Index first = 0;
  Index last = 0;
};

// Rows in compressed form. The entries of the k-th are starts[k], ..., starts[k + 1] − 1.
struct SparseChunk {
  Span span;
  const std::int64_t* starts;
  const std::int64_t* nodes;  // ascending in each row
  const double* values;

  [[nodiscard]] Index count() const { return span.last - span.first; }
};

struct Rows {
  using Visitor = std::function<void(ConstView chunk)>;

  Index count = 0;
  Index n_nodes = 0;
  // Shows the visitor one column for each row of data, with NaN for a missing value.
  std::function<void(Span span, const Visitor& visitor)> read;

  // Set for a sparse table, all of whose values are finite, and whose columns have no mean that
  // dwarfs their deviation. Sums can then be taken about zero, and centred afterwards.
  std::function<void(Span span, const std::function<void(const SparseChunk&)>& visitor)>
      read_sparse;
  Index n_stored = 0;

  [[nodiscard]] Span all() const { return {0, count}; }

  // A chunk of 2¹⁷ values stays in cache, but BLAS needs a few hundred rows for full speed. One of
  // more than 2²¹ would be a large part of a wide table.
  [[nodiscard]] Index chunk_size() const {
    const Index usual = std::max<Index>(512, (Index{1} << 17) / n_nodes);
    return std::min(usual, std::max<Index>(16, (Index{1} << 21) / n_nodes));
  }
};

// Calls body(first row, chunk). A pass can be interrupted, but does not stop at the time limit:
// half a pass is of no use.
template <class Body>
void for_each_view(const Rows& rows, Span span, Monitor& monitor, const Body& body) {
  const Index step = rows.chunk_size();
  for (Index first = span.first; first < span.last; first += step) {
    monitor.poll();
    rows.read({first, std::min(first + step, span.last)},
              [&](ConstView chunk) { body(first, chunk); });
  }
}

// Calls body(chunk) on all the rows of a sparse table.
template <class Body>
void for_each_sparse(const Rows& rows, Monitor& monitor, const Body& body) {
  const Index step = std::max<Index>(16, (Index{1} << 18) / (1 + rows.n_stored / rows.count));
  for (Index first = 0; first < rows.count; first += step) {
    monitor.poll();
    rows.read_sparse({first, std::min(first + step, rows.count)}, body);
  }
}

// As for_each_view, with a copy that the body may overwrite.
template <class Body>
void for_each_chunk(const Rows& rows, Span span, Monitor& monitor, const Body& body) {
  for_each_view(rows, span, monitor, [&](Index first, ConstView view) {
    Matrix chunk = view;
    body(first, chunk);
  });
}

}  // namespace pgl::data
