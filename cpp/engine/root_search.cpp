#include "engine/root_search.hpp"

#include "engine/implied_pairs.hpp"
#include "engine/moment_fit.hpp"
#include "engine/root_match.hpp"
#include "linalg/median.hpp"

namespace pgl::engine {
namespace {

// The shares of a node's entry on the diagonal that the start gives to the floor, and of its
// variance that it gives to the noise. Both are fitted later, and need only be of the right order.
constexpr double kStartFloor = 0.3;
constexpr double kStartNoise = 0.01;

// The pairs that could be edges, beyond the size that noise gives to a few of each node's.
Graph searched_pairs(const Entries& root, double direction, const GraphRules& rules) {
  const auto n = static_cast<double>(root.diagonal.size());
  const double bar = root.error * std::sqrt(2 * std::log1p(n / kStrayPairs));
  Graph found;
  for (const Edge& pair : outside(root.pairs, rules.forbidden)) {
    if ((rules.is_signed ? std::abs(pair.weight) : direction * pair.weight) > bar)
      found.push_back(pair);
  }
  return found;
}

// For each pair, the cosine between its two nodes' squared correlations with all others. A node's
// neighbours form a clique in S², so pairs two steps apart have much in common.
Vector overlaps_of(const Graph& pairs, Index n) {
  Shift squares(pairs, n);
  squares.set_weights(weights_of(pairs).cwiseAbs2());
  Vector lengths = Vector::Zero(n);
  for (const auto& [a, b, weight] : pairs) {
    for (const Index node : {a, b}) lengths(node) += std::pow(weight, 4);
  }
  Vector found(pairs.size());
  Vector own = Vector::Zero(n);
  for (Index a = 0; a < n; ++a) {
    const Index first = squares.starts[a];
    const Index last = squares.starts[a + 1];
    for (Index s = first; s < last; ++s) own(squares.others[s]) = squares.weights[s];
    // From the end with the longer list, so that a hub costs no more than its pairs.
    for (Index s = first; s < last; ++s) {
      const Index b = squares.others[s];
      if (std::pair(squares.degree(b), b) > std::pair(squares.degree(a), a)) continue;
      double sum = 0;
      for (Index t = squares.starts[b]; t < squares.starts[b + 1]; ++t)
        sum += squares.weights[t] * own(squares.others[t]);
      found(squares.pair_of[s]) = sum / std::sqrt(lengths(a) * lengths(b));
    }
    for (Index s = first; s < last; ++s) own(squares.others[s]) = 0;
  }
  return found;
}

// The weights have about the same sum at every node, so the many pairs of a clique start low.
RootModel start_on(Graph pairs, const Vector& diagonal, double gain) {
  for (int round = 0; round < 3; ++round) {
    Vector sums = Vector::Zero(diagonal.size());
    for (const auto& [a, b, weight] : pairs) {
      for (const Index node : {a, b}) sums(node) += std::abs(weight);
    }
    for (auto& [a, b, weight] : pairs) weight /= std::sqrt(sums(a) * sums(b));
  }
  return {times(1 / std::sqrt(gain), std::move(pairs)), gain * diagonal, kStartFloor * gain};
}

// Drops the edges whose evidence is small beside that of a strong one. A hub's edges have small
// weights, but each of them moves many entries.
void drop_weak_edges(RootModel& model) {
  const Vector sizes =
      weights_of(model.graph).cwiseAbs().cwiseProduct(root_curvatures(model).cwiseSqrt());
  const double bar = kSearchCut * strong_weight(with_weights(model.graph, sizes));
  for (Index e = 0; e < sizes.size(); ++e) {
    if (sizes(e) < bar) model.graph[e].weight = 0;
  }
  drop_zeros(model.graph);
}

// Fits all the pairs under a lasso of so many typical errors of a slope, which it may update
// between fits. Then it refits the strong edges without one.
void descend(const Entries& root, const Graph& pairs, double lasso, int lasso_fits,
             RootModel& model, Monitor& monitor) {
  const Shift entries(root.pairs, root.diagonal.size());
  model.graph = with_weights(pairs, weights_on(model.graph, pairs));
  for (int round = 0; round < lasso_fits; ++round) {
    const double error = root.error * std::sqrt(linalg::median_of(root_curvatures(model)) / 2);
    fit_root(entries, root.error, pairs, lasso * error, model, monitor);
  }
  drop_weak_edges(model);
  fit_root(entries, root.error, pairs, 0, model, monitor);
  drop_weak_edges(model);
}

// The edges, and the allowed pairs that they suggest. Each weight has the sign that it may take.
Graph with_implied(const Graph& graph, const Entries& root, double direction,
                   const GraphRules& rules) {
  Graph more = outside(implied_pairs(graph, root.pairs, root.diagonal.size()), rules.forbidden);
  for (Edge& pair : more) {
    if (!rules.is_signed && direction * pair.weight < 0) pair.weight = 0;
  }
  drop_zeros(more);
  return joined(graph, more);
}

// With the scales that give each node the variance of its column.
CovarianceModel covariance_model_of(const RootModel& found, const Floats& rows, double direction,
                                    Monitor& monitor) {
  const Index n = rows.cols();
  // The filter is divided by a typical gain, which keeps its taps near 1.
  const double gain = linalg::median_of(found.gains);
  Graph graph = found.graph;
  for (auto& [a, b, weight] : graph) weight *= std::sqrt(found.gains(a) * found.gains(b)) / gain;
  // The filter's rows are the differences between I + H and a root without entries.
  const Eigen::ArrayXd variances =
      root_slopes(Shift({}, n), {graph, Vector::Constant(n, gain), found.floor + gain}, monitor)
          .squares;
  const double noise = kStartNoise * linalg::median_of(variances) + kFloatRounding;
  // Beside factors the columns are shorter than 1.
  const Vector lengths = rows.colwise().norm().cast<double>().cwiseMax(kFloatRounding);
  return {times(direction, graph),
          lengths.array().log() - (variances + noise).log() / 2,
          {Eigen::Vector3d(found.floor / gain, direction, gain), noise}};
}

}  // namespace

bool is_made_of_triangles(const Graph& graph, Index n) {
  const Shift shift(graph, n);
  const auto is_in_one = [&](const Edge& edge) {
    const Index near = shift.degree(edge.a) < shift.degree(edge.b) ? edge.a : edge.b;
    const Index hub = edge.a + edge.b - near;
    const auto list = [&](Index node) { return shift.others.begin() + shift.starts[node]; };
    return std::any_of(list(near), list(near + 1), [&](Index other) {
      return std::binary_search(list(hub), list(hub + 1), other);
    });
  };
  Eigen::ArrayXd found(graph.size());
  linalg::parallel_for(found.size(), kLanes * shift.cost(),
                       [&](Index e) { found(e) = is_in_one(graph[e]) ? 1 : 0; });
  return found.sum() > kTriangleShare * static_cast<double>(graph.size());
}

CovarianceModel search_root(const Entries& root, const Floats& rows, Curve curve,
                            const GraphRules& rules, double direction, Monitor& monitor) {
  Graph pairs = searched_pairs(root, direction, rules);
  const bool is_even = curve == Curve::even;
  // Where the linear term is weak, the largest entries are those of pairs with much in common.
  if (is_even) {
    const Vector discounts = (-kOverlapDiscount * overlaps_of(pairs, rows.cols()).array()).exp();
    pairs = with_weights(pairs, weights_of(pairs).cwiseProduct(discounts));
  }
  const RootPlan plan = is_even ? kEvenPlan : kPlainPlan;
  RootModel model = start_on(pairs, root.diagonal, plan.curve);
  if (pairs.empty()) return covariance_model_of(model, rows, direction, monitor);
  descend(root, pairs, plan.lasso, 2, model, monitor);
  // The fitted curve is far from the even one, and brings back edges that were dropped under it.
  // A large hub's edges have entries that are lost in the noise, but its other neighbours show
  // them.
  if (!is_even) pairs = with_implied(model.graph, root, direction, rules);
  if (!pairs.empty()) descend(root, pairs, plan.lasso, 1, model, monitor);
  return covariance_model_of(model, rows, direction, monitor);
}

}  // namespace pgl::engine
