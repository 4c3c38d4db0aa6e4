#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "bindings/bindings.hpp"
#include "series/solver.hpp"

namespace py = pybind11;

namespace pgl::series {

namespace {

// Target, source, lag, weight and standard error, one term after the other. A path has no error.
std::vector<double> listed_terms(const Solution& self) {
  std::vector<double> numbers;
  double target = 0;
  for (const Equation& equation : self.equations) {
    for (const Terms* terms : {&equation.terms, &equation.paths}) {
      for (const Term& term : *terms) {
        numbers.insert(numbers.end(), {target, static_cast<double>(term.source),
                                       static_cast<double>(term.lag), term.weight, term.error});
      }
    }
    ++target;
  }
  return numbers;
}

std::vector<double> listed_variances(const Solution& self) {
  std::vector<double> variances;
  for (const Equation& equation : self.equations) variances.push_back(equation.variance);
  return variances;
}

}  // namespace

void bind(py::module_& module) {
  py::class_<Settings>(module, "Settings")
      .def(py::init<std::optional<Index>, std::optional<double>>());
  py::class_<Solution>(module, "Solution")
      .def_property_readonly("terms", &listed_terms)
      .def_property_readonly("variances", &listed_variances)
      .def_readonly("curve", &Solution::curve)
      .def_readonly("factors", &Solution::factors)
      .def_readonly("means", &Solution::means)
      .def_readonly("scales", &Solution::scales)
      .def_readonly("shocks", &Solution::shocks);
  module.def("solve", &solve, py::call_guard<py::gil_scoped_release>());
}

}  // namespace pgl::series
