// tr(Y D p(S) D Yᵀ) for rows Y D, with its derivatives. They take edges × rows, by sparse products.
#pragma once

#include "common/monitor.hpp"
#include "graph/shift.hpp"
#include "linalg/strips.hpp"

namespace pgl::engine {

using linalg::StripSource;

struct Moments {
  Matrix by_node;    // the diagonal of D Yᵀ Y D Sᵏ, with a row for each k up to p's degree
  Vector by_weight;  // the derivatives of the trace
  Vector by_other;   // the same for pairs outside the graph
};

// It keeps its buffers from call to call.
class MomentSums {
 public:
  explicit MomentSums(Monitor& monitor) : monitor_(monitor) {}

  // The coefficients of p are by ascending powers, and its degree is even.
  Moments of(const StripSource& rows, const Shift& shift, const Vector& coefficients,
             const Shift* others = nullptr);

  // The inner products of the column a of Y D Sⁱ with the column b of Y D Sʲ, for i and j up to the
  // degree. Each such matrix fills a column: first those of the nodes, where a = b, and then those
  // of the pairs.
  Matrix grams(const StripSource& rows, const Shift& shift, Index degree, const Graph& pairs);

 private:
  Monitor& monitor_;
  linalg::StripPass<float> pass_;
};

}  // namespace pgl::engine
