// The precision and the centralities of a sparse result, and the tiles for a cluster.

#include <pybind11/stl.h>

#include "bindings/bindings.hpp"
#include "bindings/edges.hpp"
#include "fit/settings.hpp"
#include "graph/centrality.hpp"
#include "graph/precision.hpp"
#include "screen/agreement.hpp"
#include "screen/products.hpp"

namespace py = pybind11;

namespace pgl::screen {

using fit::Settings;

namespace {

std::unique_ptr<Precision> precision_of(const EdgeArrays& edges, bool laplacian, Side side,
                                        const Vector& coefficients, double low, double high,
                                        const Vector& scales, const Matrix& loadings,
                                        Monitor& monitor) {
  if (loadings.rows() != scales.size() || coefficients.size() == 0) {
    throw std::invalid_argument("The result's filter, scales and loadings do not match its nodes.");
  }
  return std::make_unique<Precision>(graph_of(edges, scales.size()), laplacian,
                                     Filter{side, coefficients, low, high, {}, {}, 0}, scales,
                                     loadings, monitor);
}

// The numbers that a worker needs: most, least, counted, side, is_signed and falling.
using Recipe = std::tuple<Index, double, double, Index, bool, bool>;
// The nodes, their correlates and the sizes; then the count and the cubes.
using Share = std::tuple<EdgeArrays, double, double>;

template <class Table>
Share scan_share(const Table& columns, Index split, const Recipe& recipe,
                 const EdgeArrays& forbidden) {
  const auto [most, least, counted, side, is_signed, falling] = recipe;
  GraphRules rules;
  rules.is_signed = is_signed;
  rules.falling = falling;
  rules.forbidden = sorted_pairs(graph_of(forbidden, columns.cols()), columns.cols());
  Monitor monitor;
  Candidates found(columns.cols(), {most, least, counted}, rules);
  scan_pairs(columns, side, split, found, monitor);
  Graph listed;
  for (Index node = 0; node < columns.cols(); ++node) {
    for (Index k = 0; k < found.count(node); ++k)
      listed.push_back({node, found.of(node)[k].node, found.of(node)[k].size});
  }
  return {arrays_of(listed), found.n_counted(), found.cubes()};
}

// Calls a Python generator, which yields each share with the fraction of the pass that is done.
class PythonSharer : public TileSharer {
 public:
  explicit PythonSharer(py::object shares) : shares_(std::move(shares)) {}

  void run(const Floats& columns, Index side, Candidates& into, Monitor& monitor) const override {
    merge_shares(columns, side, into, monitor);
  }
  void run(const Codes& codes, Index side, Candidates& into, Monitor& monitor) const override {
    merge_shares(codes, side, into, monitor);
  }

 private:
  template <class Table>
  void merge_shares(const Table& columns, Index side, Candidates& into, Monitor& monitor) const {
    const py::gil_scoped_acquire lock;
    const Pass& pass = into.pass();
    const GraphRules& rules = into.rules();
    const Recipe recipe{pass.most, pass.least, pass.counted, side, rules.is_signed, rules.falling};
    const auto view = py::cast(columns, py::return_value_policy::reference);
    for (const py::handle item : shares_(view, recipe, arrays_of(rules.forbidden))) {
      const auto [share, done] = item.cast<std::pair<Share, double>>();
      const auto& [nodes, others, sizes] = std::get<0>(share);
      for (Index k = 0; k < sizes.size(); ++k)
        into.offer(nodes(k), others(k), static_cast<float>(sizes(k)));
      into.add_sums(std::get<1>(share), std::get<2>(share));
      monitor.advance(done);
    }
  }

  py::object shares_;
};

void bind_tiles(py::module_& module) {
  module.def("scan_share", &scan_share<Floats>, py::call_guard<py::gil_scoped_release>());
  module.def("scan_share", &scan_share<Codes>, py::call_guard<py::gil_scoped_release>());
  // Python holds these settings, so the last copy of the sharer goes under the GIL.
  module.def("share_tiles", [](Settings& settings, py::object shares) {
    settings.sharer = std::make_shared<PythonSharer>(std::move(shares));
  });
}

}  // namespace

void bind(py::module_& module) {
  const py::call_guard<py::gil_scoped_release> unlocked;
  py::class_<Precision>(module, "Precision")
      .def("times", &Precision::times, unlocked)
      .def("log_det", &Precision::log_det, unlocked)
      .def("diagonal", &Precision::diagonal, unlocked)
      .def("partial_correlations", &Precision::partial_correlations, unlocked)
      .def("matrix", &Precision::matrix, unlocked)
      .def("inverse", &Precision::inverse, unlocked);
  module.def("precision_of", &precision_of, unlocked);
  module.def(
      "closeness_and_betweenness",
      [](const EdgeArrays& edges, Index n, Monitor& monitor) {
        return graph::closeness_and_betweenness(graph_of(edges, n), n, monitor);
      },
      unlocked);
  bind_tiles(module);
}

}  // namespace pgl::screen
