#include "dense/search.hpp"

#include <algorithm>
#include <cmath>

#include "dense/starts.hpp"
#include "dense/threshold.hpp"
#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::dense {
namespace {

using linalg::Op;
using FloatVector = Eigen::VectorXf;

class Splitting {
 public:
  Splitting(const Sample& sample, const GraphRules& rules, Floats start)
      : rules_(rules),
        n_(sample.size()),
        precision_(static_cast<float>(sample.n_samples / static_cast<double>(n_))),
        vectors_(sample.vectors.unaryExpr([](double x) { return std::abs(x) < kTiny ? 0.0 : x; })
                     .cast<float>()),
        graph_(std::move(start)),
        dual_(Floats::Zero(n_, n_)),
        point_(n_, n_),
        scratch_(n_, n_),
        peaks_(n_),
        balance_(n_),
        sums_(n_, 3) {
    up_ = (sample.guarded_spectrum() / sample.median).cast<float>();
    down_ = up_.cwiseInverse();
    point_ = graph_;
    if (rules.laplacian) graph_.diagonal() = point_.diagonal() = -graph_.colwise().sum();
  }

  // Shrinks each entry of Uᵀ (S − dual) U by the evidence against it, R/N (σi/σj + σj/σi − 2).
  void commute(double tolerance) {
    linalg::multiply(Op::plain, point_, Op::plain, vectors_, scratch_);
    linalg::multiply_lower(Op::transposed, vectors_, Op::plain, scratch_, point_);
    const float rate = precision_ / static_cast<float>(tolerance);
    linalg::parallel_for(n_, 2 * n_, [&](Index j) {
      float* const column = point_.col(j).data();
      const float* const up = up_.data();
      const float* const down = down_.data();
      const float own = up[j];
      const float inverse = down[j];
      for (Index i = j; i < n_; ++i) {
        const float gap = up[i] - own;
        column[i] /= 1 + rate * (gap * down[i]) * (gap * inverse);
      }
    });
    linalg::mirror_lower(point_);
    linalg::multiply(Op::plain, vectors_, Op::plain, point_, scratch_);
    linalg::multiply_symmetric(Op::plain, scratch_, Op::transposed, vectors_, point_);
  }

  // Thresholds softly, evens out the rows and updates the dual. Returns the cosine between the
  // old graph and the new, or 0 if nothing is left.
  double sparsify(float threshold, float memory) {
    const FloatVector diagonal = point_.diagonal() + dual_.diagonal();
    find_peaks();
    apply_threshold(threshold);
    linalg::parallel_for(n_, 2 * n_, [&](Index j) {
      float* const z = scratch_.col(j).data();
      const float* const old = graph_.col(j).data();
      const float* const balance = balance_.data();
      const float own = balance[j];
      float squares = 0;
      float overlap = 0;
#pragma omp simd reduction(+ : squares, overlap)
      for (Index i = 0; i < n_; ++i) {
        z[i] *= balance[i] * own;
        squares += z[i] * z[i];
        overlap += z[i] * old[i];
      }
      sums_(j, 1) = squares;
      sums_(j, 2) = overlap;
    });
    const double size = std::sqrt(sums_.col(0).sum());
    const double sparse_size = std::sqrt(sums_.col(1).sum());
    if (!(size > 0 && sparse_size > 0)) return 0;
    update(diagonal, static_cast<float>(1 / size), static_cast<float>(1 / sparse_size), memory);
    return sums_.col(2).sum() / sparse_size;
  }

  Floats take_graph() { return std::move(graph_); }

 private:
  void find_peaks() {
    const float floor = rules_.is_signed ? -1.0F : 0.0F;
    linalg::parallel_for(n_, 3 * n_, [&](Index j) {
      float* const a = point_.col(j).data();
      float* const z = scratch_.col(j).data();
      const float* const dual = dual_.col(j).data();
      a[j] = -dual[j];
      float squares = 0;
#pragma omp simd reduction(+ : squares)
      for (Index i = 0; i < n_; ++i) {
        a[i] += dual[i];
        squares += a[i] * a[i];
        z[i] = a[i] > 0 || floor < 0 ? a[i] : 0.0F;
      }
      for (Index i = 0; rules_.prior.size() > 0 && i < n_; ++i) {
        if (rules_.forbids(i, j)) z[i] = 0;
      }
      float peak = kTiny;
#pragma omp simd reduction(max : peak)
      for (Index i = 0; i < n_; ++i) peak = std::abs(z[i]) > peak ? std::abs(z[i]) : peak;
      peaks_(j) = peak;
      sums_(j, 0) = squares;
    });
  }

  // Each entry is held against threshold² peak_i peak_j.
  void apply_threshold(float threshold) {
    linalg::parallel_for(n_, 2 * n_, [&](Index j) {
      float* const z = scratch_.col(j).data();
      const float* const peaks = peaks_.data();
      const float level = threshold * threshold * peaks[j];
      float peak = kTiny;
#pragma omp simd reduction(max : peak)
      for (Index i = 0; i < n_; ++i) {
        const float kept = soft_threshold(z[i], level * peaks[i]);
        z[i] = kept;
        peak = std::abs(kept) > peak ? std::abs(kept) : peak;
      }
      balance_(j) = row_balance(peak);
    });
  }

  void update(const FloatVector& diagonal, float point_scale, float graph_scale, float memory) {
    linalg::parallel_for(n_, 4 * n_, [&](Index j) {
      float* const a = point_.col(j).data();
      float* const graph = graph_.col(j).data();
      float* const dual = dual_.col(j).data();
      float* const z = scratch_.col(j).data();
      a[j] = diagonal(j);
      if (rules_.laplacian) z[j] = -scratch_.col(j).sum();
#pragma omp simd
      for (Index i = 0; i < n_; ++i) {
        graph[i] = z[i] * graph_scale;
        dual[i] = memory * (a[i] * point_scale - graph[i]);
        a[i] = graph[i] - dual[i];
      }
    });
  }

  const GraphRules& rules_;
  Index n_;
  float precision_;
  Floats vectors_;
  Floats graph_;  // for a Laplacian, minus the shift operator
  Floats dual_;
  Floats point_;  // graph − dual between steps
  Floats scratch_;
  FloatVector up_;  // σ
  FloatVector down_;
  FloatVector peaks_;
  FloatVector balance_;
  Matrix sums_;  // by column, so that totals do not depend on the threads
};

}  // namespace

Graph Find::edges(const GraphRules& rules) const {
  return strong_edges(weights, rules, kStandsOut, settled ? kCandidates : kSparseStart);
}

Find search(const Sample& sample, const GraphRules& rules, Floats start, const SearchPlan& plan,
            Monitor& monitor) {
  Splitting splitting(sample, rules, std::move(start));
  const auto threshold = static_cast<float>(plan.threshold);
  int cleaning = static_cast<int>(kCleaningShare * plan.steps);
  bool settled = false;
  for (int step = 0; step < plan.steps - cleaning && !settled; ++step) {
    monitor.poll();
    splitting.commute(plan.tolerance);
    settled = splitting.sparsify(threshold, kMemory) > kSettledCosine && step > 2;
  }
  if (settled) cleaning = std::min(cleaning, 2);  // A graph at rest needs little.
  for (int step = 1; step <= cleaning; ++step) {
    monitor.poll();
    splitting.commute(plan.tolerance_at(step, cleaning));
    splitting.sparsify(threshold, kCleaningMemory);
  }
  return {splitting.take_graph(), settled};
}

}  // namespace pgl::dense
