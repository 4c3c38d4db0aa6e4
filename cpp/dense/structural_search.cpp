#include "dense/structural_search.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"

namespace pgl::dense {
namespace {

using linalg::Op;

// A matrix near `point` of the form cI − S, with S sparse and rows whose mean square is 1.
Matrix sparse_root(const Matrix& point, const GraphRules& rules) {
  const Index n = point.rows();
  Floats graph = (-(point + point.transpose()) / 2).cast<float>();
  if (!rules.is_signed) graph = graph.cwiseMax(0.0F);
  if (rules.prior.size() > 0) graph = (rules.prior.array() < 0).select(0.0F, graph);
  graph.diagonal().setZero();
  threshold_softly(graph, kStructuralThreshold);
  // The bounds keep both parts of the root alive.
  const double c = std::clamp(point.diagonal().mean(), kStructuralThreshold / 2.0, 0.995);
  Matrix root = graph.cast<double>();
  root *= -std::sqrt(static_cast<double>(n) * (1 - c * c)) / (root.norm() + kTiny);
  root.diagonal().setConstant(c);
  return root;
}

// The H Q nearest to `point`. Q is the polar factor P (PᵀP)^(−1/2) of P = Hᵀ point.
Matrix nearest_root(const Matrix& half, const Matrix& point, linalg::Eigensolver& solver) {
  const Index n = point.rows();
  Matrix product(n, n);
  Matrix vectors(n, n);
  Matrix left(n, n);
  Vector squares;
  linalg::multiply(Op::transposed, half, Op::plain, point, product);
  linalg::gram(Op::transposed, product, vectors);
  solver.decompose(vectors, squares);
  linalg::multiply(Op::plain, product, Op::plain, vectors, left);
  left *= (left.colwise().norm().array() + kTiny).inverse().matrix().eval().asDiagonal();
  linalg::multiply(Op::plain, left, Op::transposed, vectors, product);
  linalg::multiply(Op::plain, half, Op::plain, product, left);
  return left;
}

}  // namespace

Floats structural_search(const Sample& sample, const GraphRules& rules, const Floats& start,
                         Monitor& monitor) {
  const Index n = sample.size();
  const Vector precisions = sample.guarded_spectrum().cwiseInverse();
  const Matrix half = sample.vectors * (precisions / precisions.mean()).cwiseSqrt().asDiagonal();
  linalg::Eigensolver solver(n);
  Matrix root = sparse_root(-start.cast<double>(), rules);
  Matrix dual = Matrix::Zero(n, n);
  const int steps = SearchPlan().steps;
  for (int step = 0; step < steps; ++step) {
    monitor.poll();
    dual += nearest_root(half, root - dual, solver);
    root = sparse_root(dual, rules);
    dual = (step < (1 - kCleaningShare / 2) * steps ? kStructuralMemory : 0.5) * (dual - root);
  }
  root.diagonal().setZero();
  return -root.cast<float>();
}

}  // namespace pgl::dense
