#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <cstring>

#include "bindings/bindings.hpp"
#include "data/autoregression.hpp"
#include "data/by_column.hpp"
#include "data/correlations.hpp"
#include "data/estimate.hpp"
#include "data/ranks.hpp"
#include "data/root.hpp"
#include "linalg/dense.hpp"
#include "linalg/memory.hpp"

namespace py = pybind11;

namespace pgl::data {

namespace {

// Shows the visitor a chunk as doubles, with the interpreter's lock released.
void show(const py::array& chunk, Index n_nodes, const Rows::Visitor& visitor) {
  const Index length = chunk.size() / n_nodes;
  if (py::isinstance<py::array_t<float, py::array::c_style>>(chunk)) {
    // Wide tables mostly come so, and NumPy would convert them on one thread.
    const auto* const values = static_cast<const char*>(chunk.data());
    const py::gil_scoped_release unlock;
    Matrix wide = linalg::large_matrix<double>(n_nodes, length);
    linalg::parallel_for(wide.size(), 1, [values, to = wide.data()](Index i) {
      float value = 0;
      std::memcpy(&value, values + i * sizeof value, sizeof value);  // It may be unaligned.
      to[i] = value;
    });
    return visitor(wide);
  }
  const py::array_t<double, py::array::c_style | py::array::forcecast> doubles(chunk);
  const Eigen::Map<const Matrix> view(doubles.data(), n_nodes, length);
  const py::gil_scoped_release unlock;
  visitor(view);
}

// `read` gives a range of rows as an array, which is copied only if it is not C-ordered doubles.
// `read_sparse` gives it as the three arrays of a canonical CSR matrix, with so many values in all.
Rows lent_rows(Index count, Index n_nodes, const py::object& read, const py::object& read_sparse,
               Index n_stored) {
  // Rows are copied without the GIL, which must not touch the object's reference count.
  const auto lend = [shared = std::make_shared<py::object>(read), n_nodes](
                        Span span, const Rows::Visitor& visitor) {
    const py::gil_scoped_acquire lock;
    const py::array chunk((*shared)(span.first, span.last));
    if (chunk.size() != n_nodes * (span.last - span.first))
      throw py::value_error("X changed while it was read.");
    show(chunk, n_nodes, visitor);
  };
  if (read_sparse.is_none()) return {count, n_nodes, lend, {}};
  const auto lend_sparse = [shared = std::make_shared<py::object>(read_sparse), n_nodes](
                               Span span, const std::function<void(const SparseChunk&)>& visitor) {
    const py::gil_scoped_acquire lock;
    using Indices = Eigen::Array<std::int64_t, Eigen::Dynamic, 1>;
    const auto [starts, nodes, values] =
        (*shared)(span.first, span.last).cast<std::tuple<Indices, Indices, Vector>>();
    if (starts.size() != span.last - span.first + 1 || (nodes < 0 || nodes >= n_nodes).any())
      throw py::value_error("X changed while it was read.");
    const py::gil_scoped_release unlock;
    visitor({span, starts.data(), nodes.data(), values.data()});
  };
  return {count, n_nodes, lend, lend_sparse, n_stored};
}

}  // namespace

void bind(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> unlocked;
  py::class_<Rows>(module, "Rows").def(py::init(&lent_rows));
  py::class_<Standardisation>(module, "Standardisation")
      .def(py::init<Vector, Vector, Vector, Vector>())
      .def_readonly("means", &Standardisation::means)
      .def_readonly("deviations", &Standardisation::deviations)
      .def_readonly("scales", &Standardisation::scales)
      .def_readonly("weights", &Standardisation::weights);
  py::class_<Root, std::shared_ptr<Root>>(module, "Root")
      .def_readonly("values", &Root::values)
      .def_readonly("deviations", &Root::deviations)
      .def_property_readonly("places", &Root::places)
      .def_readonly("least_pivot", &Root::least_pivot);
  module.def("root_of_rows", &root_of_rows, unlocked);
  module.def("standardised_gram", &standardised_gram, unlocked);
  module.def("root_of_covariance", &root_of_covariance, unlocked);
  py::class_<Settings>(module, "Settings").def(py::init<bool, bool, std::optional<double>>());
  py::class_<Survey>(module, "Survey")
      .def_readonly("weights", &Survey::weights)
      .def_readonly("has_nan", &Survey::has_nan)
      .def_readonly("has_infinity", &Survey::has_infinity)
      .def_readonly("seen", &Survey::seen)
      .def_readonly("varies", &Survey::varies)
      .def_readonly("mean", &Survey::mean)
      .def_readonly("variance", &Survey::variance)
      .def_readonly("presence", &Survey::presence)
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
  module.def(
      "add_lower_gram",
      [](ConstView rows, View out, double weight) {
        linalg::add_lower_gram(linalg::Op::transposed, rows, out, weight);
      },
      unlocked);
  py::class_<ColumnEstimate>(module, "ColumnEstimate")
      .def_readonly("collapsed", &ColumnEstimate::collapsed)
      .def_readonly("standard", &ColumnEstimate::standard)
      .def_readonly("effective_samples", &ColumnEstimate::effective_samples)
      .def_readonly("tail_dof", &ColumnEstimate::tail_dof);
  module.def("estimate_by_column", &estimate_by_column, unlocked);
  module.def(
      "fit_autoregression",
      [](const Matrix& series, Index highest_order) {
        const Autoregression found = fit_autoregression(series, highest_order);
        return std::pair(found.taps, found.worth);
      },
      unlocked);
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

}  // namespace pgl::data
