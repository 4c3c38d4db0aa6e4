// The covariances are exact, so a fit must return the model that made them.

#include <cmath>
#include <vector>

#include "dense/conjugate_gradients.hpp"
#include "dense/hessian.hpp"
#include "dense/uncertainty.hpp"
#include "fit/solver.hpp"
#include "tests/check.hpp"
#include "tests/solve.hpp"

namespace pgl::dense_tests {

using namespace pgl::dense;
using fit::Settings;
using fit::Solution;

namespace {

constexpr Index kNodes = 8;
constexpr double kSamples = 1e5;

Graph true_graph() {
  return {{0, 1, 1.0}, {1, 2, 0.8}, {0, 3, 0.6}, {2, 3, 0.9},
          {3, 4, 0.7}, {4, 5, 1.0}, {4, 6, 0.3}, {6, 7, 0.8}};
}

Matrix shift_of(const Graph& graph, bool laplacian = false) {
  Matrix shift(kNodes, kNodes);
  fill_shift(graph, laplacian, shift);
  return shift;
}

Matrix true_covariance() { return 2 * Matrix::Identity(kNodes, kNodes) + shift_of(true_graph()); }

bool is_valid(const Solution& solution) {
  return solution.precision.lazyProduct(solution.covariance).isIdentity(1e-6);
}

bool is_true_graph(const Graph& graph, double tolerance = 0.01) {
  return same_support(graph, true_graph()) &&
         (shift_of(graph) - shift_of(true_graph())).cwiseAbs().maxCoeff() < tolerance;
}

bool recovers(const Solution& solution, const Matrix& covariance) {
  return solution.status == Status::converged && is_valid(solution) &&
         is_true_graph(solution.graph) && solution.covariance.isApprox(covariance, 0.01);
}

Solution fitted(const Matrix& covariance, const Settings& settings, double n_samples = kSamples) {
  Monitor monitor;
  return tests::solve_covariance(covariance, n_samples, settings, monitor);
}

// A fixed family saves most of the time of a fit that cannot be exact.
Settings linear_filter() {
  Settings settings;
  settings.family = {Side::covariance, 1};
  settings.node_scales = false;
  settings.n_factors = 0;
  return settings;
}

}  // namespace

PGL_TEST(scoring_finds_the_graph_and_its_filter) {
  const Solution solution = fitted(true_covariance(), {});
  PGL_CHECK(recovers(solution, true_covariance()) && !solution.scaled);
  PGL_CHECK(solution.filter.side == Side::covariance && solution.filter.degree() == 1);
  PGL_CHECK(solution.goodness->statistic < 1);
}

PGL_TEST(scoring_finds_node_scales) {
  const Vector units = Vector::LinSpaced(kNodes, 1, 5);
  const Matrix covariance = units.asDiagonal() * true_covariance() * units.asDiagonal();
  const Solution solution = fitted(covariance, {});
  PGL_CHECK(recovers(solution, covariance) && solution.scaled);
  PGL_CHECK((solution.scales / solution.scales(0)).isApprox(units, 0.01));
}

PGL_TEST(scoring_finds_a_laplacian) {
  const Matrix covariance = 5 * Matrix::Identity(kNodes, kNodes) - shift_of(true_graph(), true);
  Settings settings;
  settings.rules.laplacian = true;
  const Solution solution = fitted(covariance, settings);
  PGL_CHECK(recovers(solution, covariance) && std::abs(solution.eigenvalues(0)) < 1e-10);
}

PGL_TEST(scoring_obeys_forbidden_and_required_edges) {
  Settings settings = linear_filter();
  settings.rules.forbidden = {{4, 6, 0}};
  settings.rules.required = {{0, 7, 0}};
  const Solution solution = fitted(true_covariance(), settings, 1000);
  const Matrix found = shift_of(solution.graph);
  PGL_CHECK(is_valid(solution) && found(4, 6) == 0 && found(0, 7) > 0 && found(0, 1) > 0.8);
}

PGL_TEST(a_count_of_edges_drops_the_weakest) {
  Settings settings = linear_filter();
  settings.sparsity.count = 7;
  Graph expected = true_graph();
  expected.erase(expected.begin() + 6);
  const Solution solution = fitted(true_covariance(), settings);
  PGL_CHECK(is_valid(solution) && same_support(solution.graph, expected));
}

PGL_TEST(scoring_finds_a_common_factor) {
  const Vector loadings = Vector::LinSpaced(kNodes, 2, 3);
  const Matrix covariance = true_covariance() + loadings.lazyProduct(loadings.transpose());
  Settings settings = linear_filter();
  settings.n_factors = 1;
  const Solution solution = fitted(covariance, settings, 1e4);
  PGL_CHECK(is_valid(solution) && is_true_graph(solution.graph, 0.05));
  PGL_CHECK(solution.loadings.cols() == 1 && solution.loadings.col(0).isApprox(loadings, 0.05));
}

PGL_TEST(scoring_makes_a_singular_covariance_invertible) {
  Matrix covariance = Matrix::Identity(4, 4);
  covariance(0, 1) = covariance(1, 0) = 1;
  const Solution solution = fitted(covariance, {}, 50);
  PGL_CHECK(is_valid(solution) && !solution.goodness->by_deviance);
  PGL_CHECK(same_support(solution.graph, {{0, 1, 1}}));
}

// For Σ = 3I + S on two separate edges, weights 1 ± d move the variances 4 and 2 by ±d twice each,
// so d has the information R (1/16 + 1/4).
PGL_TEST(standard_errors_match_a_closed_form) {
  Filter filter;
  filter.side = Side::covariance;
  filter.coefficients = Vector::LinSpaced(2, 3, 1);
  Monitor monitor;
  const Vector errors =
      standard_errors({{0, 1, 1}, {2, 3, 1}}, 4, false, false, filter, 320, monitor);
  PGL_CHECK(errors.isApprox(Vector::Constant(2, 0.1), 1e-6));
}

PGL_TEST(conjugate_gradients_take_the_explicit_step) {
  for (const Index scales : {Index{0}, kNodes}) {
    linalg::Eigensolver solver(kNodes);
    const Sample sample(true_covariance(), kSamples, Vector::Ones(kNodes), solver);
    dense::Model model{true_graph(), {Side::covariance, 1}, Vector::Zero(scales)};
    model.graph[1].weight = 0.75;
    model.graph.insert(model.graph.begin() + 7, Edge{5, 7, 0.05});
    Likelihood likelihood(kNodes, false, solver);
    likelihood.move_to(sample, model);
    const GraphRules rules;
    Quadratic quadratic(kNodes, rules);
    quadratic.expand(likelihood, likelihood.evaluate(model.family, 0));
    const StepProblem problem = quadratic.step_problem(model.graph, {15, 0, 0});

    Monitor monitor;
    const Step step = iterative_step(problem, quadratic.product(), {100, 1e-10, 0, 0}, monitor);
    const Matrix hessian = explicit_hessian(quadratic.geometry(), likelihood.coordinates(),
                                            problem.pairs, false, monitor);
    PGL_CHECK(step.change.isApprox(stepwise_step(problem, hessian, 0).change, 1e-2));
    PGL_CHECK(step.change(7) == -0.05 && std::abs(step.change(1) - 0.05) < 0.02);
  }
}

}  // namespace pgl::dense_tests
