#include "bindings/bindings.hpp"
#include "bindings/edges.hpp"
#include "predict/conditional.hpp"

namespace py = pybind11;

namespace pgl::predict {

namespace {

RowModel polynomial_model(const EdgeArrays& edges, bool laplacian, Side side,
                          const Vector& coefficients, double low, double high, const Vector& scales,
                          const Matrix& loadings, const Vector& response, bool is_blended,
                          Monitor& monitor) {
  if (loadings.rows() != scales.size() || coefficients.size() == 0) {
    throw std::invalid_argument("The result's filter, scales and loadings do not match its nodes.");
  }
  const Filter filter{side, coefficients, low, high, {}, response, 0};
  return {{graph_of(edges, scales.size()), laplacian, filter, scales, loadings, is_blended},
          monitor};
}

std::tuple<Matrix, Matrix, bool> conditioned(RowModel& row, const Matrix& table, Want want,
                                             std::vector<Term> terms, Matrix drift, Index held,
                                             Index steps, Monitor& monitor) {
  if (table.cols() != row.size()) throw std::invalid_argument("The rows do not match the model.");
  const TableModel model(row, table.rows(), std::move(terms), std::move(drift), monitor);
  Conditional found = condition(model, table, want, {held, steps});
  return {std::move(found.filled), std::move(found.wanted), found.converged};
}

}  // namespace

void bind(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> unlocked;
  py::enum_<Want>(module, "Want")
      .value("means", Want::means)
      .value("deviations", Want::deviations)
      .value("residuals", Want::residuals)
      .value("shocks", Want::shocks)
      .value("densities", Want::densities);
  py::class_<RowModel>(module, "RowModel")
      .def(py::init<ConstView>(), py::arg("precision").noconvert(), py::keep_alive<1, 2>())
      .def("join", &RowModel::join)
      .def("times", &RowModel::times, unlocked)
      .def("condition", &conditioned, unlocked);
  module.def("polynomial_model", &polynomial_model, unlocked);
}

}  // namespace pgl::predict
