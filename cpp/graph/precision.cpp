#include "graph/precision.hpp"

#include <stdexcept>

#include "graph/spectrum.hpp"
#include "linalg/dense.hpp"

namespace pgl::graph {

using linalg::Op;

constexpr Index kIdentityPanel = 256;  // rows that go through the polynomial together

// With Θ the graph's precision and I + Fᵀ Θ F = L Lᵀ, the correction is L⁻¹ Fᵀ Θ.
Precision::Precision(Graph graph, bool laplacian, Filter filter, const Vector& scales,
                     Matrix loadings, Monitor& monitor)
    : graph_(std::move(graph)),
      laplacian_(laplacian),
      filter_(std::move(filter)),
      precision_{filter_.precision_series(kRounding), scales.cwiseInverse()},
      loadings_(std::move(loadings)),
      chebyshev_(graph_, scales.size(), laplacian, filter_.low, filter_.high) {
  if (loadings_.cols() == 0) return;
  correction_ = graph_times(precision_, loadings_.transpose(), monitor);
  Matrix core = Matrix::Identity(loadings_.cols(), loadings_.cols());
  linalg::multiply(Op::plain, correction_, Op::plain, loadings_, core, 1, 1);
  if (!linalg::cholesky(core)) throw std::runtime_error("the factor loadings are not finite");
  linalg::solve_lower(Op::plain, core, correction_);
  core_log_det_ = linalg::log_det_from_cholesky(core);
}

Matrix Precision::graph_times(const Scaled& scaled, ConstView rows, Monitor& monitor) const {
  Matrix padded((rows.rows() + kLanes - 1) / kLanes * kLanes, rows.cols());
  padded.topRows(rows.rows()) = rows;
  padded.bottomRows(padded.rows() - rows.rows()).setZero();
  chebyshev_.apply(scaled.series, scaled.scales, padded, monitor);
  if (padded.rows() == rows.rows()) return padded;
  return padded.topRows(rows.rows());
}

Matrix Precision::times(ConstView rows, Monitor& monitor) const {
  if (rows.rows() == 0) return rows;
  Matrix product = graph_times(precision_, rows, monitor);
  if (correction_.size() == 0) return product;
  Matrix scores(rows.rows(), correction_.rows());
  linalg::multiply(Op::plain, rows, Op::transposed, correction_, scores);
  linalg::multiply(Op::plain, scores, Op::plain, correction_, product, -1, 1);
  return product;
}

double Precision::log_det(Monitor& monitor) const {
  const Quadrature rule = fine_quadrature(graph_, precision_.scales.size(), laplacian_, monitor);
  const Index count = rule.nodes.size();
  Vector points(count + 2);
  points << filter_.low, rule.nodes.cwiseMax(filter_.low).cwiseMin(filter_.high), filter_.high;
  const Vector values = chebyshev_basis(points, filter_.degree()).lazyProduct(filter_.coefficients);
  const double logs = (rule.weights.array() * values.segment(1, count).array().log()).sum();
  return (filter_.side == Side::precision ? logs : -logs) +
         2 * precision_.scales.array().log().sum() - core_log_det_;
}

// The inverse of a polynomial links all nodes, so its entries take a pass over the identity.
std::pair<Vector, Vector> Precision::on_edges(Monitor& monitor) const {
  const Vector& scales = precision_.scales;
  Vector diagonal(scales.size());
  Vector entries(graph_.size());
  if (filter_.side == Side::precision) {
    std::tie(diagonal, entries) = chebyshev_.on_edges(precision_.series, monitor);
    for (Index e = 0; e < entries.size(); ++e)
      entries(e) *= scales(graph_[e].a) * scales(graph_[e].b);
    return {diagonal.cwiseProduct(scales.cwiseAbs2()), entries};
  }
  for (Index first = 0; first < scales.size(); first += kIdentityPanel) {
    const Matrix rows = graph_rows(precision_, first, monitor);
    diagonal.segment(first, rows.rows()) = rows.diagonal(first);
    for (Index e = 0; e < entries.size(); ++e) {
      const Index row = graph_[e].a - first;
      if (row >= 0 && row < rows.rows()) entries(e) = rows(row, graph_[e].b);
    }
  }
  return {diagonal, entries};
}

Vector Precision::diagonal(Monitor& monitor) const {
  Vector found = on_edges(monitor).first;
  if (correction_.size() > 0) found -= correction_.colwise().squaredNorm().transpose();
  return found;
}

Vector Precision::partial_correlations(Monitor& monitor) const {
  auto [diagonal, entries] = on_edges(monitor);
  const auto corrected = [&](double entry, Index a, Index b) {
    return correction_.size() > 0 ? entry - correction_.col(a).dot(correction_.col(b)) : entry;
  };
  for (Index a = 0; a < diagonal.size(); ++a) diagonal(a) = std::sqrt(corrected(diagonal(a), a, a));
  for (Index e = 0; e < entries.size(); ++e) {
    const auto& [a, b, weight] = graph_[e];
    entries(e) = -corrected(entries(e), a, b) / diagonal(a) / diagonal(b);
  }
  return entries;
}

Matrix Precision::graph_rows(const Scaled& scaled, Index first, Monitor& monitor) const {
  const Index n = scaled.scales.size();
  Matrix units = Matrix::Zero(std::min(kIdentityPanel, n - first), n);
  units.middleCols(first, units.rows()).setIdentity();
  return graph_times(scaled, units, monitor);
}

Matrix Precision::graph_matrix(const Scaled& scaled, Monitor& monitor) const {
  const Index n = scaled.scales.size();
  Matrix dense(n, n);
  for (Index first = 0; first < n; first += kIdentityPanel) {
    const Matrix rows = graph_rows(scaled, first, monitor);
    linalg::transpose(rows, dense.middleCols(first, rows.rows()));
  }
  return dense;
}

Matrix Precision::matrix(Monitor& monitor) const {
  Matrix dense = graph_matrix(precision_, monitor);
  if (correction_.size() > 0) linalg::add_lower_gram(Op::transposed, correction_, dense, -1);
  linalg::mirror_lower(dense);
  return dense;
}

Matrix Precision::inverse(Monitor& monitor) const {
  const bool is_polynomial = filter_.side == Side::covariance;
  Matrix dense = graph_matrix(
      is_polynomial ? Scaled{filter_.coefficients, precision_.scales.cwiseInverse()} : precision_,
      monitor);
  if (!is_polynomial) {
    if (!linalg::cholesky(dense))
      throw std::runtime_error("the precision is not positive definite");
    monitor.poll();
    linalg::invert_from_cholesky(dense);
  }
  if (loadings_.cols() > 0) linalg::add_lower_gram(Op::plain, loadings_, dense);
  linalg::mirror_lower(dense);
  return dense;
}

}  // namespace pgl::graph
