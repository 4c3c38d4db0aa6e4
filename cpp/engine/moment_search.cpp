#include "engine/moment_search.hpp"

#include "engine/moment_fit.hpp"

namespace pgl::engine {
namespace {

// The pairs that could be edges, beyond the correlation that noise gives a few of each node's. Each
// weight is the correlation, with the sign that the edge would have.
Graph searched_pairs(const Graph& correlated, Index n, double n_samples, bool is_signed,
                     double direction) {
  const double bar = std::sqrt(2 * std::log1p(static_cast<double>(n) / kStrayPairs) / n_samples);
  Graph found;
  for (const auto& [a, b, correlation] : correlated) {
    if ((is_signed ? std::abs(correlation) : direction * correlation) > bar)
      found.push_back({a, b, direction * correlation});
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

// Pairs with much in common start low. The weights have about the same sum at every node, and that
// sum is too small to give the node its whole variance.
Graph start_on(const Graph& pairs, Index n) {
  const Vector discounts = (-kOverlapDiscount * overlaps_of(pairs, n).array()).exp();
  Graph start = with_weights(pairs, weights_of(pairs).cwiseProduct(discounts));
  for (int round = 0; round < 3; ++round) {
    Vector sums = Vector::Zero(n);
    for (const auto& [a, b, weight] : start) {
      for (const Index node : {a, b}) sums(node) += std::abs(weight);
    }
    for (auto& [a, b, weight] : start) weight /= std::sqrt(sums(a) * sums(b));
  }
  return times(0.5 / std::sqrt(kStartCurve), std::move(start));
}

// Drops the weights up to this share of a strong one.
void cut(Graph& graph, double share) {
  const double bar = share * strong_weight(graph);
  const auto is_weak = [&](const Edge& edge) { return std::abs(edge.weight) <= bar; };
  graph.erase(std::remove_if(graph.begin(), graph.end(), is_weak), graph.end());
}

// Each pair's lasso is about a standard error of its slope, the probes' noise included. It has the
// sign that its weight may take.
Graph lasso_of(const Graph& pairs, const Curvatures& curvatures, double n_samples) {
  const Vector errors = (curvatures.rough(pairs).slope_variance * 2 / n_samples).cwiseSqrt();
  return with_weights(pairs, errors.cwiseProduct(weights_of(pairs).cwiseSign()));
}

// The pairs outside the model whose slope exceeds their lasso.
Graph entering(MomentMatch& match, const CovarianceModel& model, const Graph& lasso) {
  const Graph others = outside(lasso, model.graph);
  const Vector slopes = match.slopes(model, &others).by_other;
  Graph found;
  for (Index e = 0; e < slopes.size(); ++e) {
    const auto& [a, b, penalty] = others[e];
    if ((slopes(e) + penalty) * penalty < 0) found.push_back({a, b, 0});
  }
  return found;
}

}  // namespace

Graph implied_pairs(const Graph& graph, const Graph& correlated, Index n) {
  const Shift edges(graph, n);
  const Shift correlates(correlated, n);
  Vector strengths = Vector::Zero(n);
  for (const auto& [a, b, weight] : graph) {
    for (const Index node : {a, b}) strengths(node) += weight * weight;
  }
  const auto most = static_cast<std::size_t>(kWideCandidates / 10);
  Graph found;
  Vector sums = Vector::Zero(n);
  for (Index a = 0; a < n; ++a) {
    Graph own;
    for (Index s = correlates.starts[a]; s < correlates.starts[a + 1]; ++s) {
      const Index k = correlates.others[s];
      for (Index t = edges.starts[k]; t < edges.starts[k + 1]; ++t) {
        const Index b = edges.others[t];
        if (b == a) continue;
        if (sums(b) == 0) own.push_back({a, b, 0});
        sums(b) += correlates.weights[s] * edges.weights[t];
      }
    }
    for (Edge& pair : own)
      pair = pair_of(a, pair.b, std::exchange(sums(pair.b), 0) / std::sqrt(strengths(pair.b)));
    const auto last = own.begin() + static_cast<Index>(std::min(most, own.size()));
    std::partial_sort(own.begin(), last, own.end(), [](const Edge& x, const Edge& y) {
      return std::abs(x.weight) > std::abs(y.weight);
    });
    found.insert(found.end(), own.begin(), last);
  }
  return sorted_pairs(std::move(found), n);
}

CovarianceModel search_moments(const Floats& root, double n_samples, const Graph& correlated,
                               bool is_signed, double direction, Monitor& monitor) {
  const Index n = root.cols();
  const Graph pairs = searched_pairs(correlated, n, n_samples, is_signed, direction);
  // Beside factors the columns are shorter than 1.
  const Vector lengths = root.colwise().norm().cast<double>().cwiseMax(kFloatRounding);
  CovarianceModel model{
      start_on(pairs, n), lengths.array().log(), {Eigen::Vector3d(0, direction, kStartCurve)}};
  GraphRules rules;
  rules.is_signed = is_signed;
  for (int round = 0; round <= kSearchRounds && !model.graph.empty(); ++round) {
    // New probes in each round keep their noise from settling in the graph.
    const Probes probes(correlated, n,
                        std::min(std::max(n_samples / 2, kFewestProbes), static_cast<double>(n)),
                        round);
    MomentMatch match(root, probes, monitor);
    const Curvatures curvatures =
        match.curvatures(model, round < kSearchRounds ? Graph() : model.graph);
    MomentPlan plan;
    plan.least_gain = kFinalGain / n_samples;
    plan.most_steps = kWorkingSteps;
    if (round < kSearchRounds) {
      // A free filter or free scales would let all weights shrink, and so escape the lasso.
      const Graph lasso = lasso_of(pairs, curvatures, n_samples);
      if (round > 0) model.graph = joined(model.graph, entering(match, model, lasso), n);
      plan.lasso = weights_of(among(lasso, model.graph));
    } else {
      plan.free_taps = plan.free_scales = true;
    }
    fit_moments(match, curvatures, rules, plan, model, monitor);
    cut(model.graph, round + 1 < kSearchRounds ? 0 : kSearchCut);
    monitor.advance(1.0 * round / kSearchRounds);
  }
  return model;
}

}  // namespace pgl::engine
