#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include <cstring>

#include "bindings/bindings.hpp"
#include "data/correlations.hpp"
#include "data/quantiles.hpp"
#include "data/ranks.hpp"
#include "data/regression.hpp"
#include "data/source.hpp"
#include "data/whitening.hpp"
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
  // Rows are copied and freed without the GIL, which must not touch the object's reference count.
  const auto share = [](const py::object& object) {
    return std::shared_ptr<py::object>(new py::object(object), [](py::object* last) {
      const py::gil_scoped_acquire lock;
      std::default_delete<py::object>()(last);
    });
  };
  const auto lend = [shared = share(read), n_nodes](Span span, const Rows::Visitor& visitor) {
    const py::gil_scoped_acquire lock;
    const py::array chunk((*shared)(span.first, span.last));
    if (chunk.size() != n_nodes * (span.last - span.first))
      throw py::value_error("X changed while it was read.");
    show(chunk, n_nodes, visitor);
  };
  if (read_sparse.is_none()) return {count, n_nodes, lend, {}};
  const auto lend_sparse = [shared = share(read_sparse), n_nodes](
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
  py::class_<Rows>(module, "Rows")
      .def(py::init(&lent_rows))
      .def_property_readonly("is_sparse", [](const Rows& self) { return bool(self.read_sparse); })
      .def(
          "read",
          [](const Rows& self, Index first, Index last) {
            Matrix chunk(self.n_nodes, 0);
            if (first < last) self.read({first, last}, [&](ConstView own) { chunk = own; });
            return chunk;
          },
          unlocked);
  py::class_<Root, std::shared_ptr<Root>>(module, "Root")
      .def_readonly("values", &Root::values)
      .def_readonly("deviations", &Root::deviations)
      .def_readonly("n_samples", &Root::n_samples)
      .def_property_readonly("places", &Root::places)
      .def_readonly("least_pivot", &Root::least_pivot);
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
  py::class_<Source>(module, "Source")
      .def(py::init(&source_of), unlocked)
      .def_property_readonly(
          "root", [](const Source& self) { return std::const_pointer_cast<Root>(self.root); })
      .def_readwrite("is_plain", &Source::is_plain)
      .def(
          "covariance", [](const Source& self) { return &self.covariance(); },
          py::return_value_policy::reference_internal, unlocked)
      .def(
          "halves",
          [](const Source& self) {
            return self.halves ? std::optional(self.halves()) : std::nullopt;
          },
          py::return_value_policy::reference, unlocked);
  py::class_<Reduced, Source>(module, "Reduced")
      .def_readonly("collapsed", &Reduced::collapsed)
      .def_property_readonly("location", [](const Reduced& self) { return self.location; })
      .def_readonly("effective_samples", &Reduced::effective_samples)
      .def_readonly("tail_dof", &Reduced::tail_dof)
      .def_property_readonly("status", [](const Reduced& self) { return name_of(self.status); });
  // A source goes on reading its rows, so it keeps the monitor alive.
  module.def("reduce_to_covariance", &reduce_to_covariance, py::keep_alive<0, 6>(), unlocked);
  module.def("reduce_by_column", &reduce_by_column, py::keep_alive<0, 5>(), unlocked);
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
  py::class_<Whitened>(module, "Whitened")
      .def_readonly("rows", &Whitened::rows)
      .def_readonly("weights", &Whitened::weights)
      .def_property_readonly("taps", [](const Whitened& self) { return self.taps; })
      .def_readonly("worth", &Whitened::worth)
      .def_readonly("design", &Whitened::design);
  py::class_<Residuals>(module, "Residuals")
      .def_readonly("rows", &Residuals::rows)
      .def_readonly("worth", &Residuals::worth)
      .def_readonly("origin", &Residuals::origin)
      .def_property_readonly("slopes", [](const Residuals& self) { return self.slopes; });
  module.def("whiten", &whiten, unlocked);
  module.def("lone_rows", &lone_rows, unlocked);
  module.def("regress_out", &regress_out, unlocked);
  module.def("quantiles_of", &quantiles_of, unlocked);
  module.def("eigenvalues_exceed", &eigenvalues_exceed, unlocked);
  module.def(
      "survey",
      [](const Rows& rows, const std::optional<Vector>& weights, Monitor& monitor) {
        return survey(rows, weights ? *weights : Vector::Ones(rows.count), monitor);
      },
      unlocked);
  module.def("count_pairs", &count_pairs, unlocked);
  module.def("normal_scores", &normal_scores, unlocked);
}

}  // namespace pgl::data
