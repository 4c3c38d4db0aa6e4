#include <memory>

#include "bindings/bindings.hpp"
#include "bindings/scoring_types.hpp"
#include "fit/solver.hpp"
#include "polish/uncertainty.hpp"

namespace py = pybind11;
using namespace pgl;
using namespace pgl::scoring;

namespace {

void set_folds(Settings& settings, const py::object& source) {
  // Settings are copied without the GIL, which must not touch the object's reference count.
  settings.folds = [shared = std::make_shared<py::object>(source)](int parts, int count) {
    const py::gil_scoped_acquire lock;
    std::vector<Fold> folds;
    for (const py::handle fold : (*shared)(parts)) {
      auto [covariance, n_samples] = fold.cast<std::pair<Matrix, double>>();
      folds.push_back({std::move(covariance), n_samples});
      if (static_cast<int>(folds.size()) == count) break;
    }
    return folds;
  };
}

void bind_settings(py::module_& module) {
  py::enum_<Side>(module, "Side")
      .value("covariance", Side::covariance)
      .value("precision", Side::precision)
      .value("log", Side::log);
  py::class_<Settings>(module, "Settings")
      .def(py::init<>())
      .def_readwrite("edge_price", &Settings::edge_price)
      .def_readwrite("n_edges", &Settings::n_edges)
      .def_readwrite("node_scales", &Settings::node_scales)
      .def_readwrite("n_factors", &Settings::n_factors)
      .def_readwrite("trust_start", &Settings::trust_start)
      .def_readwrite("held_out", &Settings::held_out)
      .def_readwrite("shrinkage", &Settings::shrinkage)
      .def("set_folds", &set_folds)
      .def("set_family", [](Settings& self, std::optional<Side> side,
                            std::optional<int> degree) { self.family = {side, degree}; })
      .def("set_rules",
           [](Settings& self, bool is_signed, bool laplacian, const MatrixOf<std::int8_t>& prior) {
             self.rules = {is_signed, laplacian, prior};
           })
      .def("set_start", [](Settings& self, ConstView adjacency, const Vector& log_scales) {
        self.start = Model{graph_of(adjacency), {}, log_scales};
      });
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
  py::class_<Trial>(module, "Trial")
      .def_readonly("edge_price", &Trial::edge_price)
      .def_readonly("shrinkage", &Trial::shrinkage)
      .def_readonly("degree", &Trial::degree)
      .def_readonly("n_factors", &Trial::n_factors)
      .def_readonly("n_edges", &Trial::n_edges)
      .def_readonly("loss", &Trial::loss);
  py::class_<Solution>(module, "Solution")
      .def("adjacency",
           [](const Solution& self) { return adjacency_of(self.graph, self.scales.size()); })
      .def_readonly("eigenvalues", &Solution::eigenvalues)
      .def_readonly("filter", &Solution::filter)
      .def_readonly("scales", &Solution::scales)
      .def_readonly("scaled", &Solution::scaled)
      .def_readonly("variances", &Solution::variances)
      .def_readonly("covariance", &Solution::covariance)
      .def_readonly("precision", &Solution::precision)
      .def_readonly("goodness", &Solution::goodness)
      .def_readonly("edge_price", &Solution::edge_price)
      .def_readonly("loadings", &Solution::loadings)
      .def_property_readonly("trials", [](const Solution& self) { return self.selection.trials; })
      .def_property_readonly("chosen", [](const Solution& self) { return self.selection.chosen; })
      .def_property_readonly("status", [](const Solution& self) { return name_of(self.status); });
}

Matrix error_matrix(ConstView adjacency, bool laplacian, bool scaled, const Filter& filter,
                    double n_samples, Monitor& monitor) {
  Graph graph = graph_of(adjacency);
  const Index n = adjacency.rows();
  const Vector errors = standard_errors(graph, n, laplacian, scaled, filter, n_samples, monitor);
  for (Index e = 0; e < errors.size(); ++e) graph[e].weight = errors(e);
  return adjacency_of(graph, n);
}

}  // namespace

void bind_scoring(py::module_& module) {
  bind_settings(module);
  bind_solution(module);
  bind_scoring_parts(module);
  module.def("solve", &solve, py::call_guard<py::gil_scoped_release>());
  module.def("standard_errors", &error_matrix, py::call_guard<py::gil_scoped_release>());
}
