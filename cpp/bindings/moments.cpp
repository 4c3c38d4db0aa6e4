#include <pybind11/eigen.h>
#include <pybind11/functional.h>
#include <pybind11/stl.h>

#include "bindings/bindings.hpp"
#include "moments/correlations.hpp"
#include "moments/estimate.hpp"
#include "moments/ranks.hpp"

namespace py = pybind11;
using namespace pgl;
using namespace pgl::moments;

void bind_moments(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> unlocked;
  // pybind11 takes the GIL back whenever it calls, copies or frees `read`.
  py::class_<Rows>(module, "Rows").def(py::init<Index, Index, decltype(Rows::read)>());
  py::class_<Settings>(module, "Settings").def(py::init<bool, bool, std::optional<double>>());
  py::class_<Survey>(module, "Survey")
      .def_readonly("weights", &Survey::weights)
      .def_readonly("has_nan", &Survey::has_nan)
      .def_readonly("has_infinity", &Survey::has_infinity)
      .def_readonly("seen", &Survey::seen)
      .def_readonly("varies", &Survey::varies)
      .def_readonly("mean", &Survey::mean)
      .def_readonly("variance", &Survey::variance)
      .def_property_readonly("size", &Survey::size);
  py::class_<Estimate>(module, "Estimate")
      .def_readonly("collapsed", &Estimate::collapsed)
      .def_readonly("location", &Estimate::location)
      .def_readonly("covariance", &Estimate::covariance)
      .def_readonly("effective_samples", &Estimate::effective_samples)
      .def_readonly("node_samples", &Estimate::node_samples)
      .def_readonly("tail_dof", &Estimate::tail_dof)
      .def_property_readonly("status", [](const Estimate& self) { return name_of(self.status); })
      .def(
          "part",
          [](const Estimate& self, Index first, Index last, Monitor& monitor) {
            return self.part({first, last}, monitor);
          },
          unlocked);
  module.def("symmetrise", [](View covariance, double rounding) {
    const Faults faults = symmetrise(covariance, rounding);
    return std::pair(faults.asymmetric, faults.beyond_one);
  });
  module.def("eigenvalues_exceed", &eigenvalues_exceed, unlocked);
  module.def("first_twins", &first_twins, unlocked);
  module.def("survey", &survey, unlocked);
  module.def("count_pairs", &count_pairs, unlocked);
  module.def("normal_scores", &normal_scores, unlocked);
  module.def(
      "estimate",
      [](const Rows& rows, const Survey& survey, const Matrix& pairs, Settings settings,
         Monitor& monitor) { return Estimate(rows, survey, pairs, settings, monitor); },
      unlocked);
}
