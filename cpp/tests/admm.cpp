#include <cmath>

#include "admm/algorithm3_alternation.hpp"
#include "admm/dykstra.hpp"
#include "admm/gsr.hpp"
#include "admm/projection.hpp"
#include "admm/spectrum.hpp"
#include "tests/check.hpp"

namespace pgl::admm_tests {

using namespace pgl::admm;

namespace {

Matrix path(Index n) {
  Matrix graph = Matrix::Zero(n, n);
  for (Index i = 1; i < n; ++i) graph(i, i - 1) = graph(i - 1, i) = 1;
  return graph;
}

Matrix covariance_on(const Matrix& graph) {
  return graph + 3 * Matrix::Identity(graph.rows(), graph.rows());
}

bool is_valid(const Solution& solution) {
  const Matrix& graph = solution.graph;
  const Matrix product = solution.precision.lazyProduct(solution.covariance);
  return graph == graph.transpose() && graph.minCoeff() == 0 && graph.trace() == 0 &&
         graph.colwise().sum().minCoeff() > 1 - 1e-12 && product.isIdentity(1e-8);
}

}  // namespace

PGL_TEST(the_fast_projection_matches_dykstra) {
  for (const Index n : {2, 3, 7}) {
    FeasibleSet feasible_set(n);
    for (const double size : {0.01, 10.0, 1.0}) {
      const Matrix random = size * Matrix::Random(n, n);
      Matrix point = random + random.transpose();
      const Matrix expected = project_by_dykstra(point, 1e-10, 10000);
      Matrix found(n, n);
      feasible_set.project(point, found);
      PGL_CHECK((found - expected).norm() < 1e-7);
    }
  }
}

PGL_TEST(the_alternation_finds_a_path) {
  for (const Index n : {2, 5}) {
    Monitor monitor;
    const Solution solution = solve(covariance_on(path(n)), 1e4, {}, {}, monitor);
    PGL_CHECK(solution.status == Status::converged && is_valid(solution));
    PGL_CHECK(commutator_norm(solution.precision, solution.graph) <= solution.delta);
    PGL_CHECK((solution.graph - path(n)).norm() < 0.1);
  }
}

PGL_TEST(a_singular_covariance_and_a_given_start_give_a_valid_result) {
  Monitor monitor;
  Settings settings;
  settings.max_iter = 3;
  const Start start{path(4), Matrix::Identity(4, 4)};
  const Solution solution = solve(Matrix::Ones(4, 4), 2, settings, start, monitor);
  PGL_CHECK(solution.ridge > 0 && is_valid(solution));
}

PGL_TEST(a_time_limit_gives_a_valid_result) {
  Monitor monitor({}, 0);
  const Solution solution = solve(covariance_on(path(4)), 100, {}, {}, monitor);
  PGL_CHECK(solution.status == Status::time_limit && is_valid(solution));
}

PGL_TEST(gsr_meets_its_bound) {
  Monitor monitor;
  const Matrix covariance = covariance_on(path(5));
  const Solution solution = solve_gsr(covariance, 1e4, 0.01, monitor);
  PGL_CHECK(solution.status == Status::converged && is_valid(solution));
  PGL_CHECK(commutator_norm(covariance, solution.graph) <= 0.01);
}

}  // namespace pgl::admm_tests
