#include "graph/model.hpp"

#include "graph/polynomial.hpp"
#include "linalg/ordered.hpp"

namespace pgl::graph {

Floats symmetric_product(const Floats& left, const Floats& right, Monitor& monitor) {
  // Narrow panels spare the zeros of a triangular root, and keep the time between polls short.
  const Index depth = left.rows();
  const Index step = std::max(
      kLanes, std::min((Index{1} << 33) / (depth * depth), std::max(left.cols() / 4, 6 * kLanes)));
  Floats total = Floats::Zero(depth, depth);
  for (Index first = 0; first < left.cols(); first += step) {
    monitor.poll();
    const Index width = std::min(step, left.cols() - first);
    const Index used = linalg::used_depth(left.middleCols(first, width));
    linalg::ordered::add_lower(left.block(0, first, used, width),
                               right.block(0, first, used, width), total.topLeftCorner(used, used));
  }
  linalg::mirror_lower(total);
  return total;
}

Complexity Model::complexity() const {
  return {static_cast<double>(graph.size()), static_cast<double>(filter.degree()),
          scaled ? static_cast<double>(scales.size()) : 0};
}

double Model::log_det() const {
  return filter.response.array().log().sum() + 2 * scales.array().log().sum();
}

Matrix Model::root(int power) const {
  const Vector by_row = filter.response.array().pow(power / 2.0);
  const Vector by_column = scales.array().pow(power);
  return by_row.asDiagonal() * coordinates * by_column.asDiagonal();
}

Floats Model::inner_products(const Floats& rows, Monitor& monitor) const {
  using linalg::Op;
  if (is_dense()) {
    // A filter near a root needs double precision, until the rows are whitened.
    const Floats whitened =
        linalg::product_of<double>(Op::plain, rows.cast<double>(), Op::transposed, root(-1))
            .cast<float>();
    return symmetric_product(whitened, whitened, monitor);
  }
  Floats pulled = rows;
  Chebyshev(graph, rows.cols(), laplacian, filter.low, filter.high)
      .apply(filter.precision_series(1e-2), scales.cwiseInverse(), pulled, monitor);
  return symmetric_product(rows, pulled, monitor);
}

}  // namespace pgl::graph
