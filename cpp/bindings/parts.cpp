// The solvers' parts, one by one, so that Python can test each against an independent oracle.
// This file is compiled only with PGL_BIND_PARTS, and is not in the wheels.

#include <tuple>
#include <utility>

#include "admm/algorithm1_graph.hpp"
#include "admm/algorithm2_precision.hpp"
#include "admm/dykstra.hpp"
#include "bindings/bindings.hpp"
#include "bindings/edges.hpp"
#include "data/root.hpp"
#include "dense/conjugate_gradients.hpp"
#include "dense/hessian.hpp"
#include "dense/starts.hpp"
#include "engine/pseudo_likelihood.hpp"
#include "engine/root_match.hpp"
#include "engine/square_root.hpp"
#include "screen/agreement.hpp"
#include "screen/pass.hpp"
#include "screen/products.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace pgl::admm {
namespace {

// The last iterate, its larger residual and the number of steps tried.
using Subproblem = std::tuple<Matrix, double, long>;

void bind_projections(py::module_& module) {
  module.def("project_rows", [](const Matrix& point) { return project_rows(point); });
  module.def(
      "project_by_dykstra",
      [](const Matrix& point, double tol, int max_iter) {
        return project_by_dykstra(point, tol, max_iter);
      },
      "point"_a, py::kw_only(), "tol"_a, "max_iter"_a);
  module.def("project_in_turn", [](std::vector<Matrix> points) {
    const Index n = points.at(0).rows();
    FeasibleSet feasible_set(n);
    for (Matrix& point : points) {
      Matrix given = point;
      feasible_set.project(given, point);
    }
    return points;
  });
  module.def("ball_factor", &ball_factor, "norm"_a, "radius"_a);
}

void bind_subproblems(py::module_& module) {
  module.def(
      "solve_graph",
      [](const Matrix& precision, const Matrix& start, double rho, double eta, double delta,
         double beta, double tol, int max_iter) {
        Monitor monitor;
        GraphLoop loop(start, {rho, eta}, delta, beta);
        const double spread = Spectrum::of(precision).spread();
        const Residuals residuals = loop.run(precision, spread, {max_iter, tol}, monitor);
        return Subproblem(loop.graph(), residuals.worst(), loop.splitting().trials());
      },
      "precision"_a, "start"_a, py::kw_only(), "rho"_a, "eta"_a, "delta"_a, "beta"_a, "tol"_a,
      "max_iter"_a);
  module.def(
      "solve_precision",
      [](const Matrix& covariance, const Matrix& graph, double delta, double beta, double tol,
         int max_iter) {
        Monitor monitor;
        PrecisionLoop loop(covariance, Spectrum::of(covariance).inverse(), delta, beta);
        const Residuals residuals = loop.run(graph, graph_spread(graph), {max_iter, tol}, monitor);
        return Subproblem(loop.precision(), residuals.worst(), loop.splitting().trials());
      },
      "covariance"_a, "graph"_a, py::kw_only(), "delta"_a, "beta"_a, "tol"_a, "max_iter"_a);
}

}  // namespace
}  // namespace pgl::admm

namespace pgl::dense {
namespace {

Matrix searched(const Matrix& covariance, double n_samples, const Matrix& start, double tolerance,
                double threshold, int steps) {
  const Index n = covariance.rows();
  linalg::Eigensolver solver(n);
  const Sample sample(covariance, n_samples, Vector::Ones(n), solver);
  Monitor monitor;
  const SearchPlan plan{tolerance, std::max(10.0, 2 * tolerance), steps, threshold};
  return adjacency_of(search(sample, {}, dense_start(graph_of(start), n), plan, monitor).edges({}),
                      n);
}

// The quadratic model around a given graph, with up to `newcomers` other pairs.
py::dict expanded(const Matrix& covariance, double n_samples, const Matrix& adjacency, Side side,
                  int degree, const Vector& log_scales, bool laplacian, double penalty,
                  Index newcomers) {
  const Index n = covariance.rows();
  linalg::Eigensolver solver(n);
  const Sample sample(covariance, n_samples, Vector::Ones(n), solver);
  GraphRules rules;
  rules.laplacian = laplacian;
  const dense::Model model{graph_of(adjacency), {side, degree}, log_scales};
  Likelihood likelihood(n, laplacian, solver);
  likelihood.move_to(sample, model);
  const Evaluation evaluation = likelihood.evaluate(model.family, 0);
  Quadratic quadratic(n, rules);
  quadratic.expand(likelihood, evaluation);
  const StepProblem problem = quadratic.step_problem(model.graph, {penalty, 0, newcomers});

  Monitor monitor;
  const Matrix hessian = explicit_hessian(quadratic.geometry(), likelihood.coordinates(),
                                          problem.pairs, laplacian, monitor);
  py::dict parts;
  parts["iterative_change"] =
      iterative_step(problem, quadratic.product(), {200, 1e-10, 0, 0}, monitor).change;
  parts["stepwise_change"] = stepwise_step(problem, hessian, 0).change;
  Matrix products(problem.size(), problem.size());
  for (Index e = 0; e < problem.size(); ++e) {
    products.col(e) = quadratic.product().times(Vector::Unit(problem.size(), e));
  }
  py::list pairs;
  for (const Edge& pair : problem.pairs) pairs.append(py::make_tuple(pair.a, pair.b));
  parts["pairs"] = pairs;
  parts["deviance"] = evaluation.deviance;
  parts["descent"] = problem.descent;
  parts["hessian"] = hessian;
  parts["products"] = products;
  return parts;
}

}  // namespace
}  // namespace pgl::dense

namespace pgl::engine {
namespace {

Floats values_by_node(const data::Root& root) { return root.values(Eigen::all, root.places()); }

EdgeArrays candidate_pairs(const data::Root& root, Index most, bool is_signed) {
  GraphRules rules;
  rules.is_signed = is_signed;
  Monitor monitor;
  return arrays_of(screen::strongest_products(values_by_node(root), {most, 0, 1},
                                              {root.n_samples, rules, nullptr, monitor})
                       .pairs(monitor));
}

Floats half_whitened_rows(const Floats& rows, const Vector& scales) {
  Monitor monitor;
  return half_whitened(rows, scales, monitor);
}

py::tuple root_loss(const EdgeArrays& entries, const EdgeArrays& edges, const Vector& gains,
                    double floor) {
  const Index n = gains.size();
  Monitor monitor;
  const RootSlopes slopes =
      root_slopes(Shift(graph_of(entries, n), n), {graph_of(edges, n), gains, floor}, monitor);
  return py::make_tuple(slopes.squares.sum() / 2, slopes.by_weight, slopes.by_log_gain,
                        slopes.by_floor);
}

py::tuple pseudo_likelihood(const data::Root& root, const EdgeArrays& edges, bool laplacian,
                            const Vector& log_scales, double beta, double ridge) {
  Monitor monitor;
  const Floats values = values_by_node(root);
  PseudoLikelihood likelihood(values, monitor);
  const Shift shift(graph_of(edges, root.size()), root.size(), laplacian);
  const double loss = likelihood.evaluate(shift, log_scales, beta, ridge);
  return py::make_tuple(loss, likelihood.by_weight, likelihood.by_log_scale, likelihood.by_beta);
}

}  // namespace
}  // namespace pgl::engine

void bind_parts(py::module_& module) {
  using namespace pgl;
  admm::bind_projections(module);
  admm::bind_subproblems(module);
  module.def("searched", &dense::searched);
  module.def("expanded", &dense::expanded);
  module.def("fitted_response",
             [](const Vector& eigenvalues, const Vector& variances, Side side, int degree) {
               return fit_filter(eigenvalues, variances, {side, degree}).response;
             });
  module.def("candidate_pairs", &engine::candidate_pairs);
  module.def("half_whitened", &engine::half_whitened_rows);
  module.def("root_loss", &engine::root_loss);
  module.def("pseudo_likelihood", &engine::pseudo_likelihood);
}
