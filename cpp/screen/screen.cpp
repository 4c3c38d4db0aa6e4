#include "screen/screen.hpp"

#include "linalg/parallel.hpp"

namespace pgl::screen {

namespace {

// The number of pairs whose correlation is negative beyond any noise, counted at both nodes. If
// there is none, all negative pairs leave the lists.
Index count_or_drop_negatives(const data::Dataset& data, Candidates& candidates, Monitor& monitor) {
  const auto n = static_cast<double>(data.size());
  const double z = std::sqrt(4 * std::log(n) + 2 * kAcceptableZ);
  const double clear = std::tanh(z / std::sqrt(std::max(data.n_samples() - 2, 1.0)));
  const Floats& root = data.values();
  const auto is_positive = [&](Index node, const Correlate& other) {
    return linalg::dot(&root(0, node), &root(0, other.node), root.rows()) > 0;
  };
  const Eigen::VectorXf lengths = lengths_of(root, monitor);
  Eigen::ArrayXi counts = Eigen::ArrayXi::Zero(data.size());
  linalg::polled_for(data.size(), 4 * root.rows(), monitor, [&](Index node) {
    for (Index k = 0; k < candidates.count(node); ++k) {
      const Correlate& other = candidates.of(node)[k];
      if (other.size > clear * lengths(node) * lengths(other.node) && !is_positive(node, other))
        ++counts(node);
    }
  });
  if (counts.sum() > 0) return counts.sum();
  linalg::polled_for(data.size(), kCandidates * root.rows(), monitor, [&](Index node) {
    candidates.keep_if(node, [&](const Correlate& other) { return is_positive(node, other); });
  });
  candidates.add_sums(-std::min(n * (n - 1) / 4 * std::erfc(kCorrelatedZ / std::sqrt(2.0)),
                                candidates.n_counted() / 2),
                      0);
  return 0;
}

}  // namespace

Screen screen_pairs(const data::Dataset& data, GraphRules rules, const TileSharer* sharer,
                    Monitor& monitor) {
  const double error = 1 / std::sqrt(data.n_samples());
  const bool chooses = std::exchange(rules.chooses_signs, false);
  rules.is_signed = rules.is_signed || chooses;
  monitor.report_share("finding candidates", 0.35);
  const Pass pass{kCandidates, -HUGE_VAL, kCorrelatedZ * error};
  Candidates candidates =
      strongest_products(data.values(), pass, {data.n_samples(), rules, sharer, monitor});
  const Index negatives = chooses ? count_or_drop_negatives(data, candidates, monitor) : 0;
  if (chooses) rules.is_signed = negatives > 0;
  // Where a second pass is cheap, it gives the places of the negative pairs to positive ones.
  if (chooses && negatives == 0 && data.size() <= kManyNodes)
    return screen_pairs(data, std::move(rules), sharer, monitor);
  monitor.report_share("fitting edges", 0.05);
  auto [light, heavy] = fit_nodewise(data.values(), candidates, error, rules, monitor);

  // Where the precision rises with the graph, as in some Markov fields, all neighbours are opposed,
  // and the filter carries that sign. The cube of a correlation from noise has the variance 15 /
  // R³.
  const double noise = static_cast<double>(data.size()) * std::sqrt(7.5 * std::pow(error, 6));
  const Eigen::ArrayXd weights = weights_of(light.graph);
  const Index opposed = (weights < -2 * error).count();
  const bool may_fall = chooses ? 2 * opposed >= data.size() + 4 &&
                                      weights.cube().sum() < -0.9 * weights.abs().cube().sum()
                                : !rules.is_signed && !rules.laplacian && !rules.falling;
  if (may_fall && candidates.cubes() < -kAcceptableZ * noise) {
    rules.is_signed = false;
    rules.falling = true;
    return screen_pairs(data, std::move(rules), sharer, monitor);
  }
  return {rules, candidates.pairs(monitor), candidates.n_counted(), std::move(light),
          std::move(heavy.graph)};
}

Graph screen_widely(const data::Dataset& data, const PassContext& context) {
  context.monitor.report_share("finding more candidates", 0.2);
  Graph pairs = signed_products(data.values(), kWideCandidates, context);
  const Eigen::VectorXf lengths = lengths_of(data.values(), context.monitor);
  for (auto& [a, b, weight] : pairs) weight /= lengths(a) * lengths(b);
  return pairs;
}

Graph screen_residuals(const Columns& residuals, const PassContext& context) {
  context.monitor.report_share("finding more candidates", 0.5);
  const double least = kWorkingShare * kCorrelatedZ / std::sqrt(context.n_samples);
  return strongest_pairs(residuals, {kCandidates / 3, least, 1}, context);
}

}  // namespace pgl::screen
