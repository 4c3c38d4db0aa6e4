#include "prepare/prepare.hpp"

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "bindings/bindings.hpp"

namespace py = pybind11;

namespace pgl::prepare {

void bind(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> unlocked;
  py::class_<Glance>(module, "Glance")
      .def_readonly("is_odd", &Glance::is_odd)
      .def_readonly("is_discrete", &Glance::is_discrete);
  py::class_<Allowed>(module, "Allowed").def(py::init<bool, bool, bool, bool>());
  py::class_<Note>(module, "Note")
      .def_readonly("name", &Note::name)
      .def_readonly("columns", &Note::columns)
      .def_readonly("rows", &Note::rows)
      .def_readonly("value", &Note::value);
  const py::class_<Sheet, std::shared_ptr<Sheet>> sheet(module, "Sheet");
  py::class_<Prepared>(module, "Prepared")
      .def_property_readonly(
          "rows",
          py::cpp_function([](const Prepared& self) { return self.rows; }, py::keep_alive<0, 1>()))
      .def_property_readonly("weights", [](const Prepared& self) { return self.weights; })
      .def_readonly("worth", &Prepared::worth)
      .def_readonly("notes", &Prepared::notes)
      .def_readonly("sheet", &Prepared::sheet);
  module.def("glance_at", &glance_at, unlocked);
  // Prepared rows poll the monitor while they are read, so they keep it alive.
  module.def("cleaned", &cleaned, py::keep_alive<0, 4>(), unlocked);
  module.def("for_edges", &for_edges, py::keep_alive<0, 6>(), unlocked);
  module.def("log_ratios", &log_ratios, py::keep_alive<0, 3>(), unlocked);
}

}  // namespace pgl::prepare
