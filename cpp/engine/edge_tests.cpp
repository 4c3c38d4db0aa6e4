#include "engine/edge_tests.hpp"

namespace pgl::engine {

WaldTests test_edges(const Floats& root, const QuadraticModel& model, double ridge,
                     double n_samples, Monitor& monitor) {
  return wald_tests(model.graph, root.cols(), information_of(root, model, ridge, nullptr, monitor),
                    n_samples);
}

WaldTests wald_tests(const Graph& graph, Index n, const Information& known, double n_samples) {
  const Shift shift(graph, n);
  WaldTests found{Vector(graph.size()), Vector(graph.size())};
  for (Index e = 0; e < found.statistics.size(); ++e) {
    const auto& [a, b, weight] = graph[e];
    const double ratio = std::pow(weight * known.curvature(e), 2) / known.slope_variance(e);
    const auto competitors = static_cast<double>(std::min(shift.degree(a), shift.degree(b)));
    const double freedom = std::max(n_samples - competitors, n_samples / 2);
    found.z_scores(e) = std::sqrt(freedom * ratio);
    // The Wald ratio of a correlation r is near r² (1 + 3r²/2), and the likelihood ratio, whose
    // tail is that of χ², near r² (1 + r²/2).
    found.statistics(e) = freedom * std::log1p(2 * ratio) / 2;
  }
  return found;
}

ScoreTests test_pairs(const Floats& root, const QuadraticModel& model, double ridge,
                      double n_samples, const GraphRules& rules, const Graph& pairs,
                      const Hurdle& hurdle, Monitor& monitor) {
  const Index n = root.cols();
  const Vector slopes = [&] {
    PseudoLikelihood likelihood(root, monitor);
    likelihood.needs_by_beta = false;
    likelihood.evaluate(Shift(model.graph, n), model.log_scales, model.beta, ridge, pairs);
    return std::move(likelihood.by_other);
  }();
  ScoreTests found =
      hopeful_pairs(root, model, ridge, n_samples, rules, pairs, slopes, hurdle, monitor);
  const Information known = information_of(root, model, ridge, &found.pairs, monitor);
  return with_statistics(std::move(found), known, n_samples);
}

ScoreTests hopeful_pairs(const Floats& root, const QuadraticModel& model, double ridge,
                         double n_samples, const GraphRules& rules, const Graph& pairs,
                         const Vector& slopes, const Hurdle& hurdle, Monitor& monitor) {
  // A slope's variance is seldom under half of that for two independent nodes with these scales.
  const Eigen::ArrayXd shares = (1 - ridge * (2 * model.log_scales.array()).exp()).max(0.1);
  const auto product = [&](Index a, Index b) -> double {
    return linalg::dot(&root(0, a), &root(0, b), root.rows());
  };
  std::vector<float> hopes(pairs.size());  // the most that the statistic can be, over the hurdle
  linalg::polled_for(slopes.size(), root.rows() / 2, monitor, [&](Index e) {
    const auto& [a, b, unused] = pairs[e];
    if (!(rules.along(-slopes(e)) > 0)) return;
    const double most = n_samples * slopes(e) * slopes(e) / (2 * shares(a) * shares(b));
    // The correlation is looked up only where it decides.
    const bool is_related =
        most < hurdle.related || most >= hurdle.any ||
        rules.along(product(a, b)) > hurdle.correlation * std::sqrt(product(a, a) * product(b, b));
    hopes[e] = static_cast<float>(most / (is_related ? hurdle.related : hurdle.any));
  });
  ScoreTests found;
  for (Index e = 0; e < slopes.size(); ++e) {
    if (hopes[e] >= 1) {
      found.pairs.push_back({pairs[e].a, pairs[e].b, -slopes(e)});
    } else if (4 * hopes[e] >= 1) {
      found.later.push_back(pairs[e]);
    }
  }
  return found;
}

ScoreTests with_statistics(ScoreTests hopeful, const Information& known, double n_samples) {
  const Vector descents = weights_of(hopeful.pairs);
  hopeful.statistics = n_samples * descents.cwiseAbs2().cwiseQuotient(known.slope_variance);
  hopeful.pairs = with_weights(std::move(hopeful.pairs), descents.cwiseQuotient(known.curvature));
  return hopeful;
}

}  // namespace pgl::engine
