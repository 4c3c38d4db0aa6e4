#include "inference/worth.hpp"

namespace pgl::inference {

Graph worth_of(const data::Dataset& data, Graph pairs, Monitor& monitor) {
  const data::Source& source = data.source();
  const auto count = static_cast<Index>(pairs.size());
  if (!source.rows || count == 0) return with_weights(std::move(pairs), Vector::Ones(count));

  // The columns have the length 1, so the first sum is the correlation.
  const std::vector<Index>& nodes = source.root->nodes;
  std::vector<data::NodePair> given;
  given.reserve(pairs.size());
  for (const Edge& pair : pairs) given.emplace_back(nodes[pair.a], nodes[pair.b]);
  const Matrix sums = data::product_sums(*source.rows, source.standard, given, monitor);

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
