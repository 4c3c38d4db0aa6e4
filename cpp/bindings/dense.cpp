// The parts of the dense steps, one by one, so that each can be tested on its own.

#include <utility>

#include "bindings/bindings.hpp"
#include "bindings/edges.hpp"
#include "dense/conjugate_gradients.hpp"
#include "dense/hessian.hpp"
#include "dense/starts.hpp"

namespace py = pybind11;
using namespace pgl;
using namespace pgl::dense;

namespace {

Matrix searched(const Matrix& covariance, double n_samples, const Matrix& start, double slack,
                double threshold, int steps) {
  const Index n = covariance.rows();
  linalg::Eigensolver solver(n);
  const Sample sample(covariance, n_samples, Vector::Ones(n), solver);
  Monitor monitor;
  const SearchPlan plan{slack, std::max(10.0, 2 * slack), steps, threshold};
  return adjacency_of(search(sample, {}, dense_start(graph_of(start), n), plan, monitor).edges({}),
                      n);
}

// The quadratic model around a given graph, with up to `newcomers` other pairs.
py::dict expanded(const Matrix& covariance, double n_samples, const Matrix& adjacency, Side side,
                  int degree, const Vector& log_scales, bool laplacian, double price,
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
  const StepProblem problem = quadratic.step_problem(model.graph, {price, 0, newcomers});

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

void bind_dense(py::module_& module) {
  module.def("searched", &searched);
  module.def("expanded", &expanded);
  module.def("fitted_response",
             [](const Vector& eigenvalues, const Vector& variances, Side side, int degree) {
               return fit_filter(eigenvalues, variances, {side, degree}).response;
             });
}
