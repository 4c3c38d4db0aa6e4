#include "dense/scale_search.hpp"

#include <cmath>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::dense {
namespace {

using linalg::Op;
using FloatArray = Eigen::ArrayXf;

// Sweeps of Jacobi's method for the scales in a step. The next step carries on.
constexpr int kScaleSweeps = 6;

// Shrinks the asymmetry of C^(−1/2) M C^(1/2), one pair of entries of Uᵀ M U at a time.
void shrink_asymmetry(Floats& rotated, const FloatArray& roots, float rate) {
  const Index n = rotated.rows();
  linalg::parallel_for(n, 4 * n, [&](Index j) {
    for (Index i = j + 1; i < n; ++i) {
      const float up = roots(j) / roots(i);
      const float down = 1 / up;
      const float excess =
          (rotated(i, j) * up - rotated(j, i) * down) / (1 / rate + up * up + down * down);
      rotated(i, j) -= excess * up;
      rotated(j, i) += excess * down;
    }
  });
}

// Splits M into the nearest symmetric S, for the present scales, and each pair's log imbalance.
void split(const Floats& point, const GraphRules& rules, const Vector& log_scales, Floats& graph,
           Floats& imbalance) {
  const Index n = point.rows();
  const FloatArray scales = log_scales.array().exp().cast<float>();
  imbalance = point.transpose();
  linalg::parallel_for(n, 6 * n, [&](Index j) {
    for (Index i = 0; i < n; ++i) {
      const float q = scales(i) / scales(j);
      const float weight = (point(i, j) * q + imbalance(i, j) / q) / (q * q + 1 / (q * q));
      const float sign = weight < 0 && rules.is_signed ? -1.0F : 1.0F;
      const float forward = std::max(sign * point(i, j), 0.0F) / q;
      const float backward = std::max(sign * imbalance(i, j), 0.0F) * q;
      graph(i, j) = i == j || rules.forbids(i, j) || sign * weight < kTiny ? 0.0F : weight;
      imbalance(i, j) = (forward - backward) / (forward + backward + kTiny);
    }
  });
}

// Half a Newton step on Σ S_ij² (change_i − change_j − imbalance_ij)².
void update_scales(const Floats& graph, const Floats& imbalance, Vector& log_scales) {
  const Matrix weights = graph.cwiseAbs2().cast<double>();
  const Vector degrees = weights.colwise().sum();
  const double unit = degrees.mean() + 1e-300;
  const Vector right = -weights.cwiseProduct(imbalance.cast<double>()).colwise().sum().transpose() -
                       kScalePull * unit * log_scales;
  Vector change = Vector::Zero(log_scales.size());
  for (int sweep = 0; sweep < kScaleSweeps; ++sweep) {
    const Vector pulled = right + weights.transpose().lazyProduct(change);
    change +=
        0.8 *
        (pulled.array() / (degrees.array() + 3 * kScalePull * unit) - change.array()).matrix();
  }
  const double most = std::log(kWildUnits) / 2;
  log_scales = (log_scales + change / 2).cwiseMax(-most).cwiseMin(most);
}

}  // namespace

ScaledGuess search_with_scales(const Sample& sample, const GraphRules& rules, Floats start,
                               const SearchPlan& plan, Monitor& monitor) {
  const Index n = sample.size();
  const Floats vectors = sample.vectors.cast<float>();
  const FloatArray roots = (sample.guarded_spectrum() / sample.median).cwiseSqrt().cast<float>();
  ScaledGuess guess{start, Vector::Zero(n)};
  Floats point = std::move(start);
  Floats dual = Floats::Zero(n, n);
  Floats scratch(n, n);
  const int cleaning = static_cast<int>(kCleaningShare * plan.steps);
  for (int step = cleaning - plan.steps + 1; step <= cleaning; ++step) {
    monitor.poll();
    const double tolerance = plan.tolerance_at(std::max(step, 0), cleaning);
    linalg::multiply(Op::plain, point, Op::plain, vectors, scratch);
    linalg::multiply(Op::transposed, vectors, Op::plain, scratch, point);
    shrink_asymmetry(
        point, roots,
        static_cast<float>(sample.n_samples / (2.0 * static_cast<double>(n) * tolerance)));
    linalg::multiply(Op::plain, vectors, Op::plain, point, scratch);
    linalg::multiply(Op::plain, scratch, Op::transposed, vectors, dual, 1, 1);

    const Floats& sum = dual;
    split(sum, rules, guess.log_scales, guess.graph, scratch);
    sparsify(guess.graph, static_cast<float>(plan.threshold));
    update_scales(guess.graph, scratch, guess.log_scales);
    const Eigen::VectorXf scales = guess.log_scales.array().exp().cast<float>();
    point = scales.asDiagonal() * guess.graph * scales.cwiseInverse().asDiagonal();
    if (rules.laplacian) point.diagonal() = -guess.graph.colwise().sum();

    const float size = off_diagonal_norm(sum);
    const float sparse_size = off_diagonal_norm(point);
    if (!(size > 0 && sparse_size > 0)) break;
    point /= sparse_size;
    dual = (step > 0 ? kCleaningMemory : kMemory) * (sum / size - point);
    point -= dual;
  }
  return guess;
}

}  // namespace pgl::dense
