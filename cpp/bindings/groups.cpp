#include "bindings/bindings.hpp"
#include "bindings/edges.hpp"
#include "groups/solver.hpp"

namespace py = pybind11;

namespace pgl::groups {

void bind(py::module_& module) {
  py::class_<Member>(module, "Member")
      .def(py::init<const data::Source*, const data::Source*, std::vector<Index>>(),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>());
  py::class_<Solutions>(module, "Solutions")
      .def_readonly("shared", &Solutions::shared)
      .def_readonly("tables", &Solutions::tables)
      .def("pairs", [](const Solutions& self) { return arrays_of(self.pairs); })
      .def_readonly("scored", &Solutions::scored)
      .def_readonly("precisions", &Solutions::precisions)
      .def_readonly("refitted", &Solutions::refitted)
      .def_readonly("tolerance", &Solutions::tolerance);
  module.def("solve", &solve, py::call_guard<py::gil_scoped_release>());
}

}  // namespace pgl::groups
