#include "dense/search.hpp"

#include <algorithm>
#include <cmath>

#include "dense/starts.hpp"
#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::dense {
namespace {

using linalg::Op;

// Shrinks each entry of Uᵀ M U by the evidence against it, rate × (σi/σj + σj/σi − 2).
void commute(const Floats& vectors, const Eigen::ArrayXf& spectrum, float rate, Floats& point,
             Floats& scratch) {
  const Index n = point.rows();
  linalg::multiply(Op::plain, point, Op::plain, vectors, scratch);
  linalg::multiply_lower(Op::transposed, vectors, Op::plain, scratch, point);
  linalg::parallel_for(n, 2 * n, [&](Index j) {
    const auto others = spectrum.tail(n - j);
    const auto gaps = others - spectrum(j);
    point.col(j).tail(n - j).array() /= 1 + rate / spectrum(j) * gaps * (gaps / others);
  });
  linalg::mirror_lower(point);
  linalg::multiply(Op::plain, vectors, Op::plain, point, scratch);
  linalg::multiply_symmetric(Op::plain, scratch, Op::transposed, vectors, point);
}

}  // namespace

void threshold_softly(Floats& graph, float threshold) {
  const Index n = graph.rows();
  Eigen::ArrayXf peaks(n);
  linalg::parallel_for(n, n,
                       [&](Index j) { peaks(j) = graph.col(j).cwiseAbs().maxCoeff() + kTiny; });
  linalg::parallel_for(n, 2 * n, [&](Index j) {
    float* const column = graph.col(j).data();
    const float* const others = peaks.data();
    const float level = threshold * threshold * peaks(j);
#pragma omp simd
    for (Index i = 0; i < n; ++i) {
      const float z = std::abs(column[i]) < kTiny ? 0.0F : column[i];
      const float kept = z * z * z / (z * z + level * others[i]);
      column[i] = std::abs(kept) < kTiny ? 0.0F : kept;
    }
  });
}

void sparsify(Floats& graph, float threshold) {
  const Index n = graph.rows();
  threshold_softly(graph, threshold);
  const Eigen::ArrayXf balance =
      1 / (graph.cwiseAbs().colwise().maxCoeff().array() + kTiny).sqrt().sqrt();
  linalg::parallel_for(n, n, [&](Index j) { graph.col(j).array() *= balance(j) * balance; });
}

Graph Find::edges(const GraphRules& rules) const {
  return strong_edges(weights, rules, kStandsOut, settled ? kCandidates : kSparseStart);
}

Find search(const Sample& sample, const GraphRules& rules, Floats start, const SearchPlan& plan,
            Monitor& monitor) {
  const Index n = sample.size();
  const Floats vectors =
      sample.vectors.unaryExpr([](double x) { return std::abs(x) < kTiny ? 0.0 : x; })
          .cast<float>();
  const Eigen::ArrayXf spectrum = (sample.guarded_spectrum() / sample.median).cast<float>();
  Floats graph = std::move(start);
  Floats dual = Floats::Zero(n, n);
  Floats point(n, n);
  Floats next(n, n);
  // Returns the cosine between the old graph and the new, or 0 if nothing is left.
  const auto step = [&](double tolerance, float memory) {
    monitor.poll();
    point = graph - dual;
    if (rules.laplacian) point.diagonal() -= graph.colwise().sum();
    const double rate = sample.n_samples / static_cast<double>(n) / tolerance;
    commute(vectors, spectrum, static_cast<float>(rate), point, next);
    point += dual;
    next = rules.is_signed ? point : point.cwiseMax(0.0F);
    next.diagonal().setZero();
    if (rules.prior.size() > 0) next = (rules.prior.array() < 0).select(0, next);
    sparsify(next, static_cast<float>(plan.threshold));
    const float size = off_diagonal_norm(point);
    const float sparse_size = next.norm();
    if (!(size > 0 && sparse_size > 0)) return 0.0F;
    const float cosine = next.cwiseProduct(graph).sum() / sparse_size;
    graph = next / sparse_size;
    dual = memory * (point / size - graph);
    if (rules.laplacian) dual.diagonal() += memory * graph.colwise().sum();
    return cosine;
  };
  int cleaning = static_cast<int>(kCleaningShare * plan.steps);
  bool settled = false;
  for (int k = 0; k < plan.steps - cleaning && !settled; ++k)
    settled = step(plan.tolerance, kMemory) > kSettledCosine && k > 2;
  if (settled) cleaning = std::min(cleaning, 2);  // A graph at rest needs little.
  for (int k = 1; k <= cleaning; ++k) step(plan.tolerance_at(k, cleaning), kCleaningMemory);
  return {std::move(graph), settled};
}

}  // namespace pgl::dense
