#include "bindings/bindings.hpp"
#include "bindings/edges.hpp"
#include "findings/groups.hpp"
#include "findings/serial.hpp"

namespace py = pybind11;

namespace pgl::findings {

void bind(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> unlocked;
  py::class_<StandardRows>(module, "StandardRows")
      .def(py::init<data::Rows, Vector, Vector, Vector>());
  py::class_<Scan>(module, "Scan")
      .def_readonly("count", &Scan::count)
      .def_readonly("least", &Scan::least)
      .def_readonly("most", &Scan::most)
      .def_readonly("means", &Scan::means)
      .def_readonly("deviations", &Scan::deviations)
      .def_readonly("n_zeros", &Scan::n_zeros)
      .def_readonly("persistence", &Scan::persistence)
      .def_property_readonly("n_sampled", [](const Scan& self) { return self.shapes.count; })
      .def_property_readonly("skewness", [](const Scan& self) { return self.shapes.skewness; })
      .def_property_readonly("longest_run",
                             [](const Scan& self) { return self.shapes.longest_run; })
      .def_property_readonly("n_ties", [](const Scan& self) { return self.shapes.n_ties; })
      .def_readonly("sum_spread", &Scan::sum_spread)
      .def_readonly("mean_sum", &Scan::mean_sum)
      .def_readonly("zero_rows", &Scan::zero_rows)
      .def_readonly("n_zero_rows", &Scan::n_zero_rows)
      .def_readonly("zero_share", &Scan::zero_share)
      .def_readonly("outlying_rows", &Scan::outlying_rows)
      .def("level_shifts", [](const Scan& self) { return level_shifts(self.panel); })
      .def("cluster_share",
           [](const Scan& self, int count) { return cluster_share(self.panel, count); });
  py::class_<Dependence>(module, "Dependence")
      .def_readonly("inflation", &Dependence::inflation)
      .def_readonly("persistent", &Dependence::persistent)
      .def_readonly("walks", &Dependence::walks);
  module.def("scan", &scan, unlocked);
  module.def(
      "dependence",
      [](const StandardRows& data, const Scan& scanned, const EdgeArrays& edges,
         const Matrix& loadings, Monitor& monitor) {
        return dependence(data, scanned, graph_of(edges, data.rows.n_nodes), loadings, monitor);
      },
      unlocked);
}

}  // namespace pgl::findings
