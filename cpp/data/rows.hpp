// Rows of data that are read a few at a time, and as often as needed, so that none is copied whole.
#pragma once

#include <algorithm>
#include <functional>

#include "common/monitor.hpp"
#include "linalg/types.hpp"

namespace pgl::data {

// Rows first, ..., last − 1.
struct Span {
  Index first = 0;
  Index last = 0;
};

struct Rows {
  using Visitor = std::function<void(ConstView chunk)>;

  Index count = 0;
  Index n_nodes = 0;
  // Shows the visitor one column for each row of data, with NaN for a missing value.
  std::function<void(Span span, const Visitor& visitor)> read;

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

// The same, with a copy that the body may overwrite.
template <class Body>
void for_each_chunk(const Rows& rows, Span span, Monitor& monitor, const Body& body) {
  for_each_view(rows, span, monitor, [&](Index first, ConstView view) {
    Matrix chunk = view;
    body(first, chunk);
  });
}

}  // namespace pgl::data
