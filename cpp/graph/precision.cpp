#include "graph/precision.hpp"

#include <stdexcept>

#include "graph/spectrum.hpp"
#include "linalg/dense.hpp"

namespace pgl::graph {

using linalg::Op;

// With Θ the graph's precision and I + Fᵀ Θ F = L Lᵀ, the correction is L⁻¹ Fᵀ Θ.
Precision::Precision(Graph graph, bool laplacian, Filter filter, const Vector& scales,
                     Matrix loadings, Monitor& monitor)
    : graph_(std::move(graph)),
      laplacian_(laplacian),
      filter_(std::move(filter)),
      inverse_scales_(scales.cwiseInverse()),
      loadings_(std::move(loadings)),
      chebyshev_(graph_, scales.size(), laplacian, filter_.low, filter_.high) {
  if (loadings_.cols() == 0) return;
  correction_ = graph_times(loadings_.transpose(), monitor);
  Matrix core = Matrix::Identity(loadings_.cols(), loadings_.cols());
  linalg::multiply(Op::plain, correction_, Op::plain, loadings_, core, 1, 1);
  if (!linalg::cholesky(core)) throw std::runtime_error("the factor loadings are not finite");
  linalg::solve_lower(Op::plain, core, correction_);
  core_log_det_ = linalg::log_det_from_cholesky(core);
}

Matrix Precision::graph_times(ConstView rows, Monitor& monitor) const {
  Matrix padded = Matrix::Zero((rows.rows() + kLanes - 1) / kLanes * kLanes, rows.cols());
  padded.topRows(rows.rows()) = rows;
  chebyshev_.apply(filter_.coefficients, inverse_scales_, padded, monitor);
  return padded.topRows(rows.rows());
}

Matrix Precision::times(ConstView rows, Monitor& monitor) const {
  if (rows.rows() == 0) return rows;
  Matrix product = graph_times(rows, monitor);
  if (correction_.size() == 0) return product;
  Matrix scores(rows.rows(), correction_.rows());
  linalg::multiply(Op::plain, rows, Op::transposed, correction_, scores);
  linalg::multiply(Op::plain, scores, Op::plain, correction_, product, -1, 1);
  return product;
}

double Precision::log_det(Monitor& monitor) const {
  const Quadrature rule = fine_quadrature(graph_, inverse_scales_.size(), laplacian_, monitor);
  const Index count = rule.nodes.size();
  Vector points(count + 2);
  points << filter_.low, rule.nodes.cwiseMax(filter_.low).cwiseMin(filter_.high), filter_.high;
  const Vector values = chebyshev_basis(points, filter_.degree()).lazyProduct(filter_.coefficients);
  return (rule.weights.array() * values.segment(1, count).array().log()).sum() +
         2 * inverse_scales_.array().log().sum() - core_log_det_;
}

Vector Precision::partial_correlations(Monitor& monitor) const {
  auto [diagonal, entries] = chebyshev_.on_edges(filter_.coefficients, monitor);
  const auto corrected = [&](double entry, Index a, Index b) {
    entry *= inverse_scales_(a) * inverse_scales_(b);
    return correction_.size() > 0 ? entry - correction_.col(a).dot(correction_.col(b)) : entry;
  };
  for (Index a = 0; a < diagonal.size(); ++a) diagonal(a) = std::sqrt(corrected(diagonal(a), a, a));
  for (Index e = 0; e < entries.size(); ++e) {
    const auto& [a, b, weight] = graph_[e];
    entries(e) = -corrected(entries(e), a, b) / diagonal(a) / diagonal(b);
  }
  return entries;
}

Matrix Precision::graph_matrix(Monitor& monitor) const {
  const Index n = inverse_scales_.size();
  constexpr Index kIdentityPanel = 256;  // rows that go through the polynomial together
  Matrix dense(n, n);
  for (Index first = 0; first < n; first += kIdentityPanel) {
    const Index width = std::min(kIdentityPanel, n - first);
    Matrix units = Matrix::Zero(width, n);
    units.middleCols(first, width).setIdentity();
    linalg::transpose(graph_times(units, monitor), dense.middleCols(first, width));
  }
  return dense;
}

Matrix Precision::matrix(Monitor& monitor) const {
  Matrix dense = graph_matrix(monitor);
  if (correction_.size() > 0) linalg::add_lower_gram(Op::transposed, correction_, dense, -1);
  linalg::mirror_lower(dense);
  return dense;
}

Matrix Precision::inverse(Monitor& monitor) const {
  Matrix dense = graph_matrix(monitor);
  if (!linalg::cholesky(dense)) throw std::runtime_error("the precision is not positive definite");
  monitor.poll();
  linalg::invert_from_cholesky(dense);
  if (loadings_.cols() > 0) linalg::add_lower_gram(Op::plain, loadings_, dense);
  linalg::mirror_lower(dense);
  return dense;
}

}  // namespace pgl::graph
