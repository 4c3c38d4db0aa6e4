#include "dense/quadratic.hpp"

#include <algorithm>
#include <iterator>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::dense {

using linalg::Op;

Quadratic::Quadratic(Index n, const GraphRules& rules)
    : rules_(rules), geometry_(n), product_(n, rules.laplacian), descent_(n, n), scratch_(n, n) {}

void Quadratic::expand(const Likelihood& likelihood, const Evaluation& evaluation) {
  const Matrix& coordinates = likelihood.coordinates();
  const Index n = coordinates.rows();
  n_samples_ = likelihood.sample().n_samples;
  geometry_.update(likelihood.eigenvalues(), evaluation.filter, likelihood.scaled());
  product_.update(geometry_, coordinates);

  Matrix& residual = descent_;
  likelihood.whitened_residual(evaluation, scratch_, residual);
  scale_descent_.resize(geometry_.scaled ? n : 0);
  if (geometry_.scaled) {
    // diag(V (F ∘ residual) Vᵀ), as F = √f √f⁻ᵀ + its transpose.
    const Matrix lifted = geometry_.root.asDiagonal() * coordinates;
    linalg::multiply(Op::plain, residual, Op::plain, lifted, scratch_);
    for (Index c = 0; c < n; ++c) {
      scale_descent_(c) =
          2 * scratch_.col(c).dot(coordinates.col(c).cwiseProduct(geometry_.inverse_root));
    }
  }
  linalg::parallel_for(
      n, 2 * n, [&](Index j) { residual.col(j).array() *= geometry_.edge_kernel.col(j).array(); });
  linalg::multiply(Op::plain, residual, Op::plain, coordinates, scratch_);
  linalg::multiply_lower(Op::transposed, coordinates, Op::plain, scratch_, descent_);
}

double Quadratic::pair_descent(Index a, Index b) const {
  return rules_.laplacian ? descent_(a, a) + descent_(b, b) - 2 * descent_(b, a)
                          : 2 * descent_(b, a);
}

Graph Quadratic::newcomers(const Graph& graph, const Entry& entry, const Floats& curvatures) const {
  Graph found;  // the weight holds the score for now
  if (entry.most == 0) return found;
  const Index n = descent_.rows();
  double bar = 2 * entry.least_gain / n_samples_;
  if (entry.wary) {
    double scores = 0;
    for (const auto& [a, b, weight] : graph) {
      scores += std::pow(pair_descent(a, b), 2) / (curvatures(b, a) + kTiny * kTiny);
    }
    bar *= 1 + n_samples_ * scores / (2 * static_cast<double>(graph.size()));
  }
  const auto keep_best = [&] {
    if (static_cast<Index>(found.size()) <= entry.most) return;
    std::nth_element(found.begin(), found.begin() + entry.most, found.end(),
                     [](const Edge& x, const Edge& y) { return x.weight > y.weight; });
    bar = found[entry.most].weight;
    found.resize(entry.most);
  };
  for (Index a = 0; a < n; ++a) {
    for (Index b = a + 1; b < n; ++b) {
      const double descent = pair_descent(a, b);
      const double curvature = curvatures(b, a) + kTiny * kTiny;
      if (descent * descent <= bar * curvature || (descent < 0 && !rules_.is_signed)) continue;
      const Edge pair{a, b, descent * descent / curvature};
      if (rules_.forbids(a, b) || std::binary_search(graph.begin(), graph.end(), pair, precedes)) {
        continue;
      }
      found.push_back(pair);
    }
    if (static_cast<Index>(found.size()) > 4 * entry.most) keep_best();
  }
  keep_best();
  for (Edge& pair : found) pair.weight = 0;
  std::sort(found.begin(), found.end(), precedes);
  return found;
}

StepProblem Quadratic::step_problem(const Graph& graph, const Entry& entry) {
  const Floats& curvatures = product_.pair_curvatures();
  const Graph joining = newcomers(graph, entry, curvatures);
  StepProblem problem;
  std::merge(graph.begin(), graph.end(), joining.begin(), joining.end(),
             std::back_inserter(problem.pairs), precedes);
  const auto count = static_cast<Index>(problem.pairs.size());
  const Index scales = scale_descent_.size();
  for (Vector* part : {&problem.value, &problem.descent, &problem.diagonal, &problem.penalty}) {
    part->setZero(count + scales);
  }
  problem.bounded.setConstant(count + scales, false);
  for (Index e = 0; e < count; ++e) {
    const auto& [a, b, weight] = problem.pairs[e];
    const bool required = rules_.demands(a, b);
    problem.bounded(e) = !rules_.is_signed;
    problem.value(e) =
        required && !rules_.is_signed ? std::max(weight - kLeastWeight, 0.0) : weight;
    problem.descent(e) = pair_descent(a, b);
    problem.diagonal(e) = curvatures(b, a) + kTiny * kTiny;
    problem.penalty(e) = required ? 0.0 : entry.penalty / n_samples_;
  }
  if (scales > 0) {
    problem.descent.tail(scales) = scale_descent_;
    problem.diagonal.tail(scales) = product_.scale_curvatures();
  }
  return problem;
}

}  // namespace pgl::dense
