#include <pybind11/eigen.h>

#include "bindings/bindings.hpp"
#include "compare/difference.hpp"

namespace py = pybind11;

namespace pgl::compare {

namespace {

using Floats = Difference::Floats;
using State = std::tuple<Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats>;

Difference about(const Matrix& adjacency, Filter filter, const Vector& eigenvalues,
                 const Vector& scales, const Matrix& loadings, ConstView data) {
  filter.low = eigenvalues(0);
  filter.high = eigenvalues(eigenvalues.size() - 1);
  set_response(filter, chebyshev_basis(eigenvalues, filter.degree()));
  return Difference::about(adjacency, filter, scales, loadings, data);
}

State state_of(const Difference& self) {
  return {self.rows,     self.total, self.vectors, self.gains, self.whitener,
          self.response, self.probe, self.unscale, self.graph};
}

Difference restored(State state) {
  return std::apply([](auto&... parts) { return Difference{std::move(parts)...}; }, state);
}

}  // namespace

void bind(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> unlocked;
  py::class_<Difference>(module, "Difference")
      .def("estimate", &Difference::estimate, unlocked)
      .def(py::pickle(&state_of, &restored));
  module.def("difference_about", &about, unlocked);
  module.def("matching_scales", &matching_scales, unlocked);
}

}  // namespace pgl::compare
