#include "inference/worth.hpp"

#include "linalg/lanes.hpp"

namespace pgl::inference {

Graph worth_of(const data::Dataset& data, Graph pairs, Monitor& monitor) {
  const data::Source& source = data.source();
  const auto count = static_cast<Index>(pairs.size());
  if (!source.rows || count == 0) return with_weights(std::move(pairs), Vector::Ones(count));

  // The columns have the length 1, so the first sum is the correlation.
  Matrix sums = Matrix::Zero(2, count);
  const std::vector<Index>& nodes = source.root->nodes;
  Floats columns;
  const auto add = [&](Index /*first*/, const Floats& block) {
    const Index depth = (block.cols() + kLanes - 1) / kLanes * kLanes;
    columns.setZero(depth, data.size());
    linalg::parallel_for(data.size(), 2 * depth, [&](Index node) {
      columns.col(node).head(block.cols()) = block.row(node);
    });
    linalg::parallel_for(count, 2 * depth, [&](Index e) {
      const float* const x = &columns(0, nodes[pairs[e].a]);
      const float* const y = &columns(0, nodes[pairs[e].b]);
      float products = 0;
      float squares = 0;
#pragma omp simd reduction(+ : products, squares)
      for (Index t = 0; t < depth; ++t) {
        const float product = x[t] * y[t];
        products += product;
        squares += product * product;
      }
      sums(0, e) += products;
      sums(1, e) += squares;
    });
  };
  data::for_each_standardised(*source.rows, source.standard, monitor, add);

  const Vector& weights = source.standard.weights;
  const double rows = std::max(std::pow(weights.sum(), 2) / weights.squaredNorm(), 4.0);
  // For Gaussian columns κ has the variance 8 / R. Only what lies beyond that noise counts.
  const double allowance = 1 + kAcceptableZ * std::sqrt(8 / rows);
  for (Index e = 0; e < count; ++e) {
    const double kurtosis = rows * sums(1, e) / (1 + 2 * sums(0, e) * sums(0, e));
    const double share = (rows / std::max(kurtosis, 1.0) - 3) / (rows - 3);
    pairs[e].weight = std::clamp(allowance * share, 1 / (rows * rows), 1.0);
  }
  return pairs;
}

}  // namespace pgl::inference
