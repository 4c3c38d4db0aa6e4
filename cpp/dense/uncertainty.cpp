#include "dense/uncertainty.hpp"

#include "dense/hessian.hpp"
#include "dense/stepwise.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"

namespace pgl::dense {

Vector standard_errors(const Graph& graph, Index n_nodes, bool laplacian, bool scaled,
                       Filter filter, double n_samples, Monitor& monitor) {
  const auto count = static_cast<Index>(graph.size());
  if (count == 0) return {};
  Matrix vectors(n_nodes, n_nodes);
  Vector eigenvalues;
  fill_shift(graph, laplacian, vectors);
  linalg::Eigensolver(n_nodes).decompose(vectors, eigenvalues);
  vectors.transposeInPlace();
  filter.low = eigenvalues(0);
  filter.high = eigenvalues(n_nodes - 1);
  set_response(filter, chebyshev_basis(eigenvalues, filter.degree()));
  Geometry geometry(n_nodes);
  geometry.update(eigenvalues, filter, scaled);

  Matrix inverse = explicit_hessian(geometry, vectors, graph, laplacian, monitor);
  // The ridge gives a direction without information a huge error, not an infinite one.
  invert_with_ridge(inverse, inverse.diagonal().cwiseAbs().array() + 1e-20, 1e-13);

  // With s = sign(w) / Σ|w|, fixing the sum maps a change x to x − w sᵀx.
  Vector weights(count);
  for (Index e = 0; e < count; ++e) weights(e) = graph[e].weight;
  const Vector shares = weights.cwiseSign() / weights.cwiseAbs().sum();
  const auto covariance = inverse.topLeftCorner(count, count);
  const Vector with_sum = covariance.transpose().lazyProduct(shares);
  const Eigen::ArrayXd variances = covariance.diagonal().array() -
                                   2 * weights.array() * with_sum.array() +
                                   weights.array().square() * shares.dot(with_sum);
  // A lone edge is the scale itself. It gets the error that it has for a fixed filter.
  if (count == 1) return (2 / n_samples * covariance.diagonal()).cwiseSqrt();
  return (2 / n_samples * variances.max(1e-300)).sqrt();
}

}  // namespace pgl::dense
