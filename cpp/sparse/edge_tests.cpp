#include "sparse/edge_tests.hpp"

#include <iterator>
#include <numeric>

#include "linalg/parallel.hpp"

namespace pgl::scoring::sparse {
namespace {

// The pairs that a round admits for a node, unless the other has none: they may all stand for the
// same missing edge.
constexpr Index kEntriesPerNode = 3;
// A pair gets a score test if a bound on it reaches this share of the price. Under the second
// share it leaves the pool.
constexpr double kHopefulShare = 0.5;
constexpr double kHopelessShare = 0.125;

// The Wald ratio of a correlation r is near r² (1 + 3r²/2), and the likelihood ratio, whose tail
// is that of χ², near r² (1 + r²/2).
double calibrated(double ratio, double freedom) { return freedom * std::log1p(2 * ratio) / 2; }

}  // namespace

std::vector<Evidence> Tester::evidence_for(const Graph& pairs, const Vector& statistics) const {
  const double bar = std::sqrt(strict_price / n_samples);
  std::vector<Evidence> found(pairs.size());
  linalg::polled_for(statistics.size(), 2 * root.rows(), monitor, [&](Index e) {
    const double product = dot(&root(0, pairs[e].a), &root(0, pairs[e].b), root.rows());
    found[e] = {statistics(e), rules.along(product) > bar};
  });
  return found;
}

std::vector<Evidence> Tester::of_edges(Vector& z_scores) const {
  const Information known = information_of(root, model, ridge, nullptr, monitor);
  const Shift shift(model.graph, root.cols());
  Vector statistics(known.curvature.size());
  z_scores.resize(statistics.size());
  for (Index e = 0; e < statistics.size(); ++e) {
    const auto& [a, b, weight] = model.graph[e];
    const double ratio = std::pow(weight * known.curvature(e), 2) / known.slope_variance(e);
    const auto rivals = static_cast<double>(std::min(shift.degree(a), shift.degree(b)));
    const double freedom = std::max(n_samples - rivals, n_samples / 2);
    z_scores(e) = std::copysign(std::sqrt(freedom * ratio), weight);
    statistics(e) = contains(rules.required, a, b) ? HUGE_VAL : calibrated(ratio, freedom);
  }
  return evidence_for(model.graph, statistics);
}

Graph Tester::take_newcomers(PseudoLikelihood& likelihood, const EdgePrices& prices,
                             Graph& pool) const {
  const Index n = root.cols();
  Graph outside;
  std::set_difference(pool.begin(), pool.end(), model.graph.begin(), model.graph.end(),
                      std::back_inserter(outside), precedes);
  const Shift asked(outside, n);
  likelihood.evaluate(Shift(model.graph, n), model.log_scales, model.beta, ridge, &asked);

  // A slope's variance is seldom under that of two independent nodes with these scales.
  const Eigen::ArrayXd shares = (1 - ridge * (2 * model.log_scales.array()).exp()).max(0.1);
  Graph hopeful;  // the weight holds the slope for now
  pool.clear();
  for (Index e = 0; e < likelihood.by_other.size(); ++e) {
    const auto& [a, b, unused] = outside[e];
    const double slope = likelihood.by_other(e);
    const double bound = n_samples * slope * slope / (4 * shares(a) * shares(b));
    if (rules.along(-slope) > 0) {
      if (bound >= kHopefulShare * prices.related) {
        hopeful.push_back({a, b, slope});
      } else if (bound >= kHopelessShare * prices.related) {
        pool.push_back(outside[e]);
      }
    }
  }
  const Information known = information_of(root, model, ridge, &hopeful, monitor);
  const std::vector<Evidence> scores = evidence_for(
      hopeful, n_samples * weights_of(hopeful).cwiseAbs2().cwiseQuotient(known.slope_variance));
  std::vector<Index> order(hopeful.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index e, Index f) {
    return std::pair(-scores[e].statistic, e) < std::pair(-scores[f].statistic, f);
  });

  Graph entering;
  std::vector<Index> entries(n);
  for (const Index e : order) {
    const auto& [a, b, slope] = hopeful[e];
    const auto [fewer, more] = std::minmax({entries[a], entries[b]});
    if ((fewer == 0 || more < kEntriesPerNode) && prices.met_by(scores[e])) {
      entering.push_back({a, b, -slope / known.curvature(e) / static_cast<double>(more + 1)});
      ++entries[a];
      ++entries[b];
    } else {
      pool.push_back({a, b, 0});
    }
  }
  pool = sorted_pairs(std::move(pool), n);
  return entering;
}

}  // namespace pgl::scoring::sparse
