#include "graph/model.hpp"

#include "graph/polynomial.hpp"
#include "linalg/memory.hpp"
#include "linalg/ordered.hpp"

namespace pgl::graph {

namespace {

// Adds left rightᵀ to the lower triangle, where `right` stands for the rows from `top` on.
void add_products(const Floats& left, const Floats& right, Index top, Floats& total,
                  Monitor& monitor) {
  // Narrow panels spare the zeros of a triangular root, and keep the time between polls short.
  const Index step = std::max(kLanes, std::min((Index{1} << 33) / (left.rows() * right.rows()),
                                               std::max(left.cols() / 4, 6 * kLanes)));
  for (Index first = 0; first < left.cols(); first += step) {
    monitor.poll();
    const Index width = std::min(step, left.cols() - first);
    const Index height = linalg::used_depth(left.middleCols(first, width)) - top;
    const Index count = std::min(height, right.rows());
    if (height <= 0) continue;
    linalg::ordered::add_lower(left.block(top, first, height, width),
                               right.block(0, first, count, width),
                               total.block(top, top, height, count));
  }
}

}  // namespace

Floats symmetric_product(const Floats& left, const Floats& right, Monitor& monitor) {
  Floats total = Floats::Zero(left.rows(), left.rows());
  add_products(left, right, 0, total, monitor);
  linalg::mirror_lower(total);
  return total;
}

Complexity Model::complexity() const {
  // A filter is padded with zeros where the graph cannot determine the degree that was asked for.
  int degree = filter.degree();
  while (degree > 0 && filter.coefficients(degree) == 0) --degree;
  return {static_cast<double>(graph.size()), static_cast<double>(degree),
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
  // A large table goes through the precision a sixth at a time.
  const Index n = rows.cols();
  const Index depth = rows.rows();
  const Index step = (std::max(depth / 6, (Index{1} << 22) / n) + kLanes) / kLanes * kLanes;
  const Chebyshev polynomials(graph, n, laplacian, filter.low, filter.high);
  const Vector series = filter.precision_series(1e-2);
  Floats total = Floats::Zero(depth, depth);
  Floats pulled;
  for (Index top = 0; top < depth; top += step) {
    linalg::resize_large(pulled, std::min(step, depth - top), n);
    linalg::parallel_for(n, pulled.rows(),
                         [&](Index a) { pulled.col(a) = rows.col(a).segment(top, pulled.rows()); });
    polynomials.apply(series, scales.cwiseInverse(), pulled, monitor);
    add_products(rows, pulled, top, total, monitor);
  }
  linalg::mirror_lower(total);
  return total;
}

}  // namespace pgl::graph
