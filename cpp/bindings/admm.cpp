#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <stdexcept>

#include "admm/algorithm3_alternation.hpp"
#include "admm/gsr.hpp"
#include "bindings/bindings.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace pgl::admm {

namespace {

using WithoutGil = py::call_guard<py::gil_scoped_release>;

void require_square(const Matrix& matrix, Index n) {
  if (n < 2 || matrix.rows() != n || matrix.cols() != n) {
    throw std::invalid_argument("the matrices must be square, of one size, and at least 2 by 2");
  }
}

void bind_types(py::module_& module) {
  py::class_<Settings>(module, "Settings")
      .def(py::init<>())
      .def_readwrite("rho", &Settings::rho)
      .def_readwrite("eta", &Settings::eta)
      .def_readwrite("delta", &Settings::delta)
      .def_readwrite("beta", &Settings::beta)
      .def_readwrite("ridge", &Settings::ridge)
      .def_readwrite("reweight", &Settings::reweight)
      .def_readwrite("tol", &Settings::tol)
      .def_readwrite("max_iter", &Settings::max_iter)
      .def_readwrite("max_inner_iter", &Settings::max_inner_iter);
  py::class_<History>(module, "History")
      .def_readonly("objective", &History::objective)
      .def_readonly("primal_residual", &History::primal_residual)
      .def_readonly("dual_residual", &History::dual_residual);
  py::class_<Solution>(module, "Solution")
      .def_readonly("graph", &Solution::graph)
      .def_readonly("precision", &Solution::precision)
      .def_readonly("covariance", &Solution::covariance)
      .def_property_readonly("status", [](const Solution& self) { return name_of(self.status); })
      .def_readonly("rho", &Solution::rho)
      .def_readonly("eta", &Solution::eta)
      .def_readonly("delta", &Solution::delta)
      .def_readonly("ridge", &Solution::ridge)
      .def_readonly("history", &Solution::history);
}

void bind_solvers(py::module_& module) {
  module.def(
      "solve",
      [](const Matrix& covariance, double n_samples, const Settings& settings,
         std::optional<Matrix> graph, std::optional<Matrix> precision, Monitor& monitor) {
        require_square(covariance, covariance.rows());
        if (graph) require_square(*graph, covariance.rows());
        if (precision) require_square(*precision, covariance.rows());
        const Start start{std::move(graph).value_or(Matrix()),
                          std::move(precision).value_or(Matrix())};
        return solve(covariance, n_samples, settings, start, monitor);
      },
      "covariance"_a, "n_samples"_a, "settings"_a, "graph"_a, "precision"_a, "monitor"_a,
      WithoutGil());
  module.def(
      "solve_gsr",
      [](const Matrix& covariance, double n_samples, std::optional<double> epsilon,
         Monitor& monitor) {
        require_square(covariance, covariance.rows());
        return solve_gsr(covariance, n_samples, epsilon, monitor);
      },
      "covariance"_a, "n_samples"_a, "epsilon"_a, "monitor"_a, WithoutGil());
}

}  // namespace

void bind(py::module_& module) {
  bind_types(module);
  bind_solvers(module);
}

}  // namespace pgl::admm
