#include "bindings/bindings.hpp"
#include "bindings/scoring_types.hpp"
#include "fit/solver.hpp"
#include "polish/uncertainty.hpp"

namespace py = pybind11;
using namespace pgl;
using namespace pgl::scoring;

namespace {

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
      .def_readwrite("fdr", &Settings::rate)
      .def_readwrite("strict", &Settings::strict)
      .def_readwrite("shrinkage", &Settings::shrinkage)
      .def("set_family", [](Settings& self, std::optional<Side> side,
                            std::optional<int> degree) { self.family = {side, degree}; })
      .def("set_shift",
           [](Settings& self, bool is_signed, bool laplacian) {
             self.rules.is_signed = is_signed;
             self.rules.laplacian = laplacian;
           })
      .def("set_prior",
           [](Settings& self, Index n, const EdgeArrays& forbidden, const EdgeArrays& required) {
             self.rules.forbidden = sorted_pairs(graph_of(forbidden, n), n);
             self.rules.required = sorted_pairs(graph_of(required, n), n);
           })
      .def("set_start",
           [](Settings& self, Index n, const EdgeArrays& edges, const Vector& log_scales) {
             self.start = Model{sorted_pairs(graph_of(edges, n), n), {}, log_scales};
           })
      .def("needs_dense", &needs_dense);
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
  py::class_<Slack>(module, "Slack")
      .def_readonly("share", &Slack::share)
      .def_readonly("loss", &Slack::loss);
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
      .def_readonly("goodness", &Solution::goodness)
      .def_readonly("edge_price", &Solution::edge_price)
      .def_readonly("loadings", &Solution::loadings)
      .def_readonly("n_factors", &Solution::n_factors)
      .def_readonly("rate", &Solution::rate)
      .def_readonly("shrinkage", &Solution::shrinkage)
      .def_readonly("slack", &Solution::slack)
      .def_readonly("trials", &Solution::trials)
      .def("affinities", [](const Solution& self) { return arrays_of(self.affinities); })
      .def_property_readonly("status", [](const Solution& self) { return name_of(self.status); });
}

// The three functions are called when a step needs them, and keep what they return alive.
Solution solve_lazily(Index n_nodes, double n_samples, const py::object& root,
                      const py::object& covariance, const py::object& split, bool dense_fits,
                      const Settings& settings, Monitor& monitor) {
  Data data{n_nodes, n_samples, dense_fits, {}, {}, {}};
  data.root = [&]() -> const moments::Root& {
    const py::gil_scoped_acquire lock;
    return *root().cast<const moments::Root*>();
  };
  data.covariance = [&]() -> Eigen::Ref<const Matrix> {
    const py::gil_scoped_acquire lock;
    // It is symmetric and contiguous, so it reads the same by rows and by columns.
    const auto* values = static_cast<const double*>(covariance().cast<py::array>().data());
    return Eigen::Map<const Matrix>(values, n_nodes, n_nodes);
  };
  if (!split.is_none()) {
    data.split = [&] {
      const py::gil_scoped_acquire lock;
      return split().cast<std::pair<const moments::Root*, const moments::Root*>>();
    };
  }
  const py::gil_scoped_release unlock;
  return solve(data, settings, monitor);
}

Vector edge_errors(const EdgeArrays& edges, Index n, bool laplacian, bool scaled,
                   const Filter& filter, double n_samples, Monitor& monitor) {
  return standard_errors(graph_of(edges, n), n, laplacian, scaled, filter, n_samples, monitor);
}

}  // namespace

void bind_scoring(py::module_& module) {
  bind_settings(module);
  bind_solution(module);
  bind_scoring_parts(module);
  module.attr("FEW_NODES") = kFewNodes;
  module.def("solve", &solve_lazily);
  module.def("standard_errors", &edge_errors, py::call_guard<py::gil_scoped_release>());
}
