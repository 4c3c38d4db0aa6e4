#include "series/factors.hpp"

#include "graph/model.hpp"
#include "inference/factors.hpp"
#include "linalg/lanes.hpp"
#include "linalg/ordered.hpp"
#include "series/constants.hpp"

namespace pgl::series {
namespace {

using linalg::Op;

Floats times(Op op, const Floats& left, const Floats& right) {
  Floats out(op == Op::plain ? left.rows() : left.cols(), right.cols());
  linalg::ordered::multiply(op, left, Op::plain, right, out);
  return out;
}

// The principal components that stand out.
Floats components_of(const Floats& columns, Index n_rows, bool needs_gap, Monitor& monitor) {
  const Index n = columns.cols();
  const bool is_wide = n > kFactorSide;
  const Index count = is_wide ? std::min(n_rows, kFactorSide) : n_rows;
  // The search for factors reads whole lanes.
  const Index side = ((is_wide ? count : n) + kLanes - 1) / kLanes * kLanes;
  Floats sample = Floats::Zero(is_wide ? side : 0, n), inner = Floats::Zero(side, side);
  if (is_wide) {
    for (Index node = 0; node < n; ++node) {
      for (Index k = 0; k < count; ++k) sample(k, node) = columns(k * n_rows / count, node);
      sample.col(node).normalize();
    }
    inner = symmetric_product(sample, sample, monitor);
  } else {
    inner.topLeftCorner(n, n) = times(Op::transposed, columns, columns);
  }
  const inference::Whitened spectrum(inner, n, static_cast<double>(count));
  std::optional<Index> wanted;
  if (needs_gap) wanted = std::min(kMostLaggedFactors, std::min(n, count) / kNodesPerFactor) + 1;
  data::Factors leading = inference::factors_of(inner, spectrum, wanted, false, monitor);
  Index kept = std::min(leading.count() - (needs_gap ? 1 : 0), kMostLaggedFactors);
  while (needs_gap && kept > 0 && leading.sizes(kept - 1) < kFactorGap * leading.sizes(kept))
    --kept;
  leading = leading.first(kept);
  if (leading.count() == 0) return Floats(n, 0);
  return is_wide ? times(Op::transposed, sample, leading.directions)
                 : Floats(leading.directions.topRows(n));
}

// Combines the weights so that their factors are orthonormal, and returns the loadings on those.
Floats loadings_of(const Floats& columns, Floats& weights) {
  Floats scores = times(Op::plain, columns, weights);
  for (Index k = 0; k < weights.cols(); ++k) {
    for (Index earlier = 0; earlier < k; ++earlier) {
      const float overlap = scores.col(earlier).dot(scores.col(k));
      scores.col(k) -= overlap * scores.col(earlier);
      weights.col(k) -= overlap * weights.col(earlier);
    }
    const float length = std::max(scores.col(k).norm(), 1e-10F);
    scores.col(k) /= length;
    weights.col(k) /= length;
  }
  return times(Op::transposed, columns, scores);
}

}  // namespace

// Bartlett's weights are the loadings over each column's unique variance. With any others, single
// series would still tell something about the factor, and get arrows for it.
Matrix factor_weights(const Floats& columns, Index n_rows, bool needs_gap, Monitor& monitor) {
  Floats weights = components_of(columns, n_rows, needs_gap, monitor);
  if (weights.cols() == 0) return weights.cast<double>();
  Floats loadings = loadings_of(columns, weights);
  for (int step = 0; step < kWeightSteps; ++step) {
    for (Index node = 0; node < weights.rows(); ++node) {
      // A column is part of its own factors, which makes its residual too small by its leverage.
      const float left = std::max(1 - loadings.row(node).squaredNorm(), kLeastUnique);
      const float leverage = std::min(loadings.row(node).dot(weights.row(node)), kMostLeverage);
      weights.row(node) = (1 - leverage) / left * loadings.row(node);
    }
    loadings = loadings_of(columns, weights);
  }
  return weights.cast<double>();
}

}  // namespace pgl::series
