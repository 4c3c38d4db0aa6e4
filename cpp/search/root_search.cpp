#include "search/root_search.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "search/threshold.hpp"

namespace pgl::scoring {
namespace {

using linalg::Op;

// Each step takes an eigendecomposition. More find few more graphs.
constexpr int kRoamingSteps = 64;
constexpr int kSettlingSteps = 16;
// The share of the dual term that a step keeps, and the threshold as in a SearchPlan.
constexpr double kRoamingMemory = 0.87;
constexpr double kSettlingMemory = 0.5;
constexpr float kRootThreshold = 0.1F;
// Bounds on c, for a root whose rows have a mean square of 1. They keep both of its parts alive.
constexpr double kLeastDiagonal = 0.05;
constexpr double kMostDiagonal = 0.995;

// A matrix near `point` of the form cI − S, with S sparse and rows whose mean square is 1.
Matrix sparse_root(const Matrix& point, const GraphRules& rules) {
  const Index n = point.rows();
  Floats graph = (-(point + point.transpose()) / 2).cast<float>();
  if (!rules.is_signed) graph = graph.cwiseMax(0.0F);
  if (rules.prior.size() > 0) graph = (rules.prior.array() < 0).select(0.0F, graph);
  graph.diagonal().setZero();
  threshold_softly(graph, kRootThreshold);
  const double c = std::clamp(point.diagonal().mean(), kLeastDiagonal, kMostDiagonal);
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

Floats search_among_roots(const Sample& sample, const GraphRules& rules, const Floats& start,
                          Monitor& monitor) {
  const Index n = sample.size();
  const Vector precisions = sample.guarded_spectrum().cwiseInverse();
  const Matrix half = sample.vectors * (precisions / precisions.mean()).cwiseSqrt().asDiagonal();
  linalg::Eigensolver solver(n);
  Matrix root = sparse_root(-start.cast<double>(), rules);
  Matrix dual = Matrix::Zero(n, n);
  for (int step = 0; step < kRoamingSteps + kSettlingSteps && monitor.poll(); ++step) {
    dual += nearest_root(half, root - dual, solver);
    root = sparse_root(dual, rules);
    dual = (step < kRoamingSteps ? kRoamingMemory : kSettlingMemory) * (dual - root);
  }
  root.diagonal().setZero();
  return -root.cast<float>();
}

}  // namespace pgl::scoring
