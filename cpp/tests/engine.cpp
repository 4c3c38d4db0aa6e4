// The sparse fit on exact covariances. It is never given the dense methods.

#include <random>

#include "engine/pseudo_likelihood.hpp"
#include "graph/precision.hpp"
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
