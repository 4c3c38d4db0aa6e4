// The sparse fit on exact covariances. It is never given the dense methods.

#include <random>

#include "engine/implied_pairs.hpp"
#include "engine/lbfgs.hpp"
#include "engine/pseudo_likelihood.hpp"
#include "graph/precision.hpp"
#include "inference/assessment.hpp"
#include "linalg/dense.hpp"
#include "tests/check.hpp"
#include "tests/solve.hpp"

namespace pgl::engine_tests {

using fit::Settings;
using fit::Solution;

namespace {

constexpr Index kChainNodes = 50;

Graph chain(Index n) {
  Graph graph;
  for (Index b = 1; b < n; ++b) graph.push_back({b - 1, b, b % 2 == 0 ? 0.7 : 1.0});
  return graph;
}

// The inverse of (I − 0.4 S)².
Matrix chain_covariance() {
  Matrix root(kChainNodes, kChainNodes);
  fill_shift(chain(kChainNodes), false, root);
  root = Matrix::Identity(kChainNodes, kChainNodes) - 0.4 * root;
  Matrix covariance = root.lazyProduct(root);
  PGL_CHECK(linalg::cholesky(covariance));
  linalg::invert_from_cholesky(covariance);
  return covariance;
}

Solution fit_sparsely(const Matrix& covariance, Settings settings = {}) {
  Monitor monitor;
  settings.family.side = Side::precision;
  return tests::solve_covariance(covariance, 5000, settings, monitor);
}

Matrix covariance_of(const Solution& solution) {
  Monitor monitor;
  return Precision(solution.graph, false, solution.filter, solution.scales, solution.loadings,
                   monitor)
      .inverse(monitor);
}

}  // namespace

PGL_TEST(the_engine_finds_a_chain_and_its_covariance) {
  const Matrix covariance = chain_covariance();
  const Solution solution = fit_sparsely(covariance);
  PGL_CHECK(solution.status == Status::converged &&
            same_support(solution.graph, chain(kChainNodes)));
  PGL_CHECK(solution.filter.degree() == 2 && covariance_of(solution).isApprox(covariance, 0.02));
}

PGL_TEST(the_engine_takes_out_a_common_factor) {
  const Vector loadings = Vector::LinSpaced(kChainNodes, 1, 3);
  Settings settings;
  settings.n_factors = 1;
  const Solution solution =
      fit_sparsely(chain_covariance() + loadings.lazyProduct(loadings.transpose()), settings);
  PGL_CHECK(solution.loadings.col(0).isApprox(loadings, 0.1));
  for (const Edge& edge : chain(kChainNodes)) PGL_CHECK(contains(solution.graph, edge.a, edge.b));
}

PGL_TEST(held_out_rows_that_agree_with_the_rest_choose_much_slack) {
  Settings settings;
  settings.rules.forbidden = {{10, 11, 0}, {20, 21, 0}};
  const Matrix covariance = chain_covariance();
  const Solution solution = fit_sparsely(covariance, settings);
  PGL_CHECK(solution.slack > 0.9 && covariance_of(solution).isApprox(covariance, 0.05));
}

PGL_TEST(the_log_determinant_of_a_chain_matches_its_closed_form) {
  // For 3 I − S on a chain of unit weights, each node adds log((3 + √5) / 2).
  constexpr Index kNodes = 40;
  Graph graph = chain(kNodes);
  for (Edge& edge : graph) edge.weight = 1;
  Monitor monitor;
  const Precision precision(graph, false,
                            {Side::precision, Vector::LinSpaced(2, 3, -2), -2, 2, {}, {}, 0},
                            Vector::Ones(kNodes), Matrix(kNodes, 0), monitor);
  const double expected =
      (kNodes + 1) * std::log((3 + std::sqrt(5.0)) / 2) - std::log(std::sqrt(5.0));
  PGL_CHECK(std::abs(precision.log_det(monitor) - expected) < 1e-3);
}

PGL_TEST(pairs_of_many_nodes_are_sorted_and_merged) {
  constexpr Index kNodes = 100'000;
  const Graph sorted =
      sorted_pairs({{99'998, 99'999, 1}, {0, 99'999, 2}, {5, 6, 3}, {0, 99'999, 4}}, kNodes);
  PGL_CHECK(same_support(sorted, {{5, 6, 0}, {0, 99'999, 0}, {99'998, 99'999, 0}}));
  PGL_CHECK(sorted[1].weight == 6 && contains(sorted, 99'999, 0) && !contains(sorted, 1, 99'999));
}

PGL_TEST(a_long_pass_without_a_monitor_ends_when_time_is_up) {
  constexpr Index kNodes = 300'000;
  const Graph graph = chain(kNodes);
  double now = 0;
  Monitor monitor({}, 1, [&] { return now; });
  const auto is_finished = [&] {
    bool is_sorted = false;
    now = 0;
    monitor.in_time([&] {
      now = 2;
      is_sorted = same_support(sorted_pairs(graph, kNodes), graph);
    });
    return is_sorted;
  };
  {
    const Monitor::Active active(&monitor);
    PGL_CHECK(!is_finished());
  }
  PGL_CHECK(is_finished());
}

PGL_TEST(a_few_stiff_variables_do_not_hold_back_the_rest) {
  // Each variable should go to 1, and the curvatures of ten are up to 100,000 times too low.
  Eigen::ArrayXd stiffness = Eigen::ArrayXd::Ones(2000);
  stiffness.head(10) = Eigen::ArrayXd::LinSpaced(10, 2, 5).unaryExpr(
      [](double power) { return std::pow(10, power); });
  engine::BoundedProblem problem;
  problem.evaluate = [&](const Vector& x, Vector& gradient) {
    gradient = stiffness * (x.array() - 1);
    return (stiffness * (x.array() - 1).square()).sum() / 2;
  };
  problem.upper = Vector::Constant(2000, HUGE_VAL);
  problem.lower = -problem.upper;
  problem.curvatures = Vector::Ones(2000);
  problem.has_stiff_variables = true;
  problem.most_steps = kWorkingSteps;
  Vector x = 1 - stiffness.inverse();
  Monitor monitor;
  engine::minimise(problem, kRounding, x, monitor);
  PGL_CHECK((x.array() - 1).abs().maxCoeff() < 0.01);
}

PGL_TEST(a_hubs_missing_edge_is_implied_however_many_edges_its_node_has) {
  // Node 1 has 15 edges of its own. It is correlated with the neighbours of the hub 0, but more so
  // with those of its own neighbours.
  Graph graph, correlated;
  for (Index k = 2; k < 17; ++k) {
    graph.insert(graph.end(), {{1, k, 1}, {k, k + 15, 1}, {0, k + 30, 1}});
    correlated.insert(correlated.end(), {{1, k + 15, 0.9}, {1, k + 30, 0.1}});
  }
  graph = sorted_pairs(graph, 47);
  const Graph implied = engine::implied_pairs(graph, sorted_pairs(correlated, 47), 47);
  PGL_CHECK(weight_of(implied, {0, 1, 0}) > 0 && among(implied, graph).empty());
}

PGL_TEST(the_loss_of_a_sparse_model_matches_its_matrix) {
  Monitor monitor;
  const Matrix covariance = chain_covariance();
  const data::Source source = data::source_of(covariance, 1000, monitor);
  const data::Dataset data(source);
  Model model;
  model.graph = chain(kChainNodes);
  model.scales = Vector::LinSpaced(kChainNodes, 0.5, 2);
  model.filter = {
      Side::precision, Eigen::Vector4d(2, -0.5, 0.3, 0.1), -2, 2, Vector::Ones(kChainNodes), {}, 0};
  Matrix half(kChainNodes, kChainNodes);
  fill_shift(times(0.5, model.graph), false, half);
  const Matrix one = Matrix::Identity(kChainNodes, kChainNodes), square = half * half;
  const Matrix precision =
      2 * one - 0.5 * half + 0.3 * (2 * square - one) + 0.1 * half * (4 * square - 3 * one);
  const auto inverses = model.scales.cwiseInverse().eval();
  const double trace =
      (inverses.asDiagonal() * data.correlations() * inverses.asDiagonal() * precision).trace();
  PGL_CHECK(std::abs(inference::loss_of(data, model, monitor) - model.log_det() - trace) < 1e-3);
}

PGL_TEST(local_grams_and_the_rows_give_one_gradient) {
  constexpr Index kNodes = 20;
  std::mt19937 random;
  const Floats root = Floats::NullaryExpr(
      8 * kLanes, kNodes, [&] { return std::ldexp(static_cast<float>(random()), -35) - 0.04F; });
  const Graph graph = joined(times(0.3, chain(kNodes - 1)), {{0, 2, -0.2}, {2, 9, 0.1}});
  const Shift shift(graph, kNodes);
  const Vector log_scales = Vector::LinSpaced(kNodes, -0.3, 0.4);
  Monitor monitor;
  for (const double beta : {0.0, 0.3}) {
    engine::PseudoLikelihood by_rows(root, monitor), by_grams(root, monitor);
    engine::LocalGrams grams =
        engine::LocalGrams::planned(shift, beta > 0, root.rows()).value_or(engine::LocalGrams());
    grams.fill(root, monitor);
    const double loss = by_rows.evaluate(shift, log_scales, beta, 0.1);
    PGL_CHECK(std::abs(by_grams.evaluate(shift, log_scales, beta, 0.1, grams) - loss) < 1e-4);
    PGL_CHECK(by_grams.by_weight.isApprox(by_rows.by_weight, 1e-5));
    PGL_CHECK(by_grams.by_log_scale.isApprox(by_rows.by_log_scale, 1e-5));
    PGL_CHECK(beta == 0 || std::abs(by_grams.by_beta - by_rows.by_beta) < 1e-4);
  }
}

}  // namespace pgl::engine_tests
