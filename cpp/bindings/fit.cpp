#include "bindings/bindings.hpp"
#include "bindings/edges.hpp"
#include "dense/uncertainty.hpp"
#include "fit/solver.hpp"

namespace py = pybind11;

namespace pgl::fit {

using inference::Goodness;

namespace {

void bind_settings(py::module_& module) {
  py::enum_<Side>(module, "Side")
      .value("covariance", Side::covariance)
      .value("precision", Side::precision)
      .value("log", Side::log);
  py::enum_<Method>(module, "Method")
      .value("sparse", Method::sparse)
      .value("moments", Method::moments)
      .value("dense", Method::dense);
  py::class_<Settings>(module, "Settings")
      .def(py::init<>())
      .def_readwrite("node_scales", &Settings::node_scales)
      .def_readwrite("n_factors", &Settings::n_factors)
      .def_readwrite("has_factor", &Settings::has_factor)
      .def_readwrite("memory_error", &Settings::memory_error)
      .def("set_precedent",
           [](Settings& self, Method method, double misspecification) {
             self.precedent = {method, misspecification};
           })
      .def("set_sparsity",
           [](Settings& self, std::optional<double> penalty, std::optional<Index> count,
              std::optional<double> rate) { self.sparsity = {penalty, count, rate}; })
      .def("set_family", [](Settings& self, std::optional<Side> side,
                            std::optional<int> degree) { self.family = {side, degree}; })
      .def("set_shift",
           [](Settings& self, std::optional<bool> is_signed, bool laplacian) {
             self.rules.is_signed = is_signed.value_or(false);
             self.rules.chooses_signs = !is_signed && !laplacian;
             self.rules.laplacian = laplacian;
           })
      .def("set_prior",
           [](Settings& self, Index n, const EdgeArrays& forbidden, const EdgeArrays& required) {
             self.rules.forbidden = sorted_pairs(graph_of(forbidden, n), n);
             self.rules.required = sorted_pairs(graph_of(required, n), n);
           })
      .def("set_start",
           [](Settings& self, Index n, const EdgeArrays& edges, const Vector& log_scales) {
             self.start = dense::Model{sorted_pairs(graph_of(edges, n), n), {}, log_scales};
           })
      .def("needs_dense", &Settings::needs_dense);
}

void bind_solution(py::module_& module) {
  py::class_<Filter>(module, "Filter")
      .def(py::init([](Side side, const Vector& coefficients) {
        return Filter{side, coefficients, 0, 0, {}, {}, 0};
      }))
      .def_readonly("side", &Filter::side)
      .def_readonly("coefficients", &Filter::coefficients);
  py::class_<Goodness>(module, "Goodness")
      .def_readonly("statistic", &Goodness::statistic)
      .def_readonly("expected", &Goodness::expected)
      .def_readonly("spread", &Goodness::spread)
      .def_readonly("by_deviance", &Goodness::by_deviance);
  py::class_<Solution>(module, "Solution")
      .def("edges", [](const Solution& self) { return arrays_of(self.graph); })
      .def_readonly("errors", &Solution::errors)
      .def_readonly("eigenvalues", &Solution::eigenvalues)
      .def_readonly("filter", &Solution::filter)
      .def_readonly("scales", &Solution::scales)
      .def_readonly("scaled", &Solution::scaled)
      .def_readonly("variances", &Solution::variances)
      .def_readonly("covariance", &Solution::covariance)
      .def_readonly("precision", &Solution::precision)
      .def_readonly("is_ambiguous", &Solution::is_ambiguous)
      .def_readonly("goodness", &Solution::goodness)
      .def_property_readonly("edge_price",
                             [](const Solution& self) { return self.threshold.penalty; })
      .def_property_readonly("rate", [](const Solution& self) { return self.threshold.rate; })
      .def_property_readonly("explained",
                             [](const Solution& self) {
                               return std::pair(self.explained.graph, self.explained.factors);
                             })
      .def_readonly("error_factors", &Solution::error_factors)
      .def_readonly("misspecification", &Solution::misspecification)
      .def("runners_up", [](const Solution& self) { return arrays_of(self.runners_up); })
      .def("take_loadings", [](Solution& self) { return std::move(self.loadings); })
      .def_readonly("n_factors", &Solution::n_factors)
      .def_readonly("shrinkage", &Solution::shrinkage)
      .def_readonly("slack", &Solution::slack)
      .def("affinities", [](const Solution& self) { return arrays_of(self.affinities); })
      .def_property_readonly("status", [](const Solution& self) { return name_of(self.status); });
}

Vector edge_errors(const EdgeArrays& edges, Index n, bool laplacian, bool scaled,
                   const Filter& filter, double n_samples, Monitor& monitor) {
  return dense::standard_errors(graph_of(edges, n), n, laplacian, scaled, filter, n_samples,
                                monitor);
}

}  // namespace

void bind(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> unlocked;
  bind_settings(module);
  bind_solution(module);
  py::class_<Path>(module, "Path")
      .def_readonly("anchor", &Path::anchor)
      .def_readonly("counts", &Path::counts)
      .def_readonly("solutions", &Path::solutions);
  module.attr("FEW_NODES") = kFewNodes;
  module.attr("MOST_DENSE_NODES") = kMostDenseNodes;
  module.def("solve", &solve, unlocked);
  module.def("solve_path", &solve_path, unlocked);
  module.def("standard_errors", &edge_errors, unlocked);
}

}  // namespace pgl::fit
