// The precision of a sparse result, and the engine's parts for their tests.

#include "bindings/bindings.hpp"
#include "bindings/scoring_types.hpp"
#include "sparse/candidates.hpp"
#include "sparse/precision.hpp"
#include "sparse/pseudo_likelihood.hpp"

namespace py = pybind11;
using namespace pgl;
using namespace pgl::scoring;
using namespace pgl::scoring::sparse;

namespace {

std::unique_ptr<Precision> precision_of(const EdgeArrays& edges, bool laplacian,
                                        const Vector& coefficients, double low, double high,
                                        const Vector& scales, const Matrix& loadings,
                                        Monitor& monitor) {
  if (loadings.rows() != scales.size() || coefficients.size() == 0) {
    throw std::invalid_argument("The result's filter, scales and loadings do not match its nodes.");
  }
  return std::make_unique<Precision>(graph_of(edges, scales.size()), laplacian,
                                     Filter{Side::precision, coefficients, low, high, {}, {}, 0},
                                     scales, loadings, monitor);
}

Floats values_by_node(const Root& root) { return root.values(Eigen::all, root.places()); }

EdgeArrays candidate_pairs(const Root& root, Index most, bool is_signed) {
  GraphRules rules;
  rules.is_signed = is_signed;
  Monitor monitor;
  return arrays_of(Candidates(values_by_node(root), most, 0, 1, rules, monitor).pairs());
}

py::tuple pseudo_likelihood(const Root& root, const EdgeArrays& edges, bool laplacian,
                            const Vector& log_scales, double beta, double ridge) {
  Monitor monitor;
  const Floats values = values_by_node(root);
  PseudoLikelihood likelihood(values, monitor);
  const Shift shift(graph_of(edges, root.size()), root.size(), laplacian);
  const double loss = likelihood.evaluate(shift, log_scales, beta, ridge);
  return py::make_tuple(loss, likelihood.by_weight, likelihood.by_log_scale, likelihood.by_beta);
}

}  // namespace

void bind_sparse(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> unlocked;
  py::class_<Precision>(module, "Precision")
      .def("times", &Precision::times, unlocked)
      .def("log_det", &Precision::log_det, unlocked)
      .def("matrix", &Precision::matrix, unlocked)
      .def("inverse", &Precision::inverse, unlocked);
  module.def("precision_of", &precision_of, unlocked);
  module.def("candidate_pairs", &candidate_pairs);
  module.def("pseudo_likelihood", &pseudo_likelihood);
}
