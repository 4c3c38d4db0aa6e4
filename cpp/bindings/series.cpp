#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "bindings/bindings.hpp"
#include "series/solver.hpp"

namespace py = pybind11;

namespace pgl::series {

namespace {

// The fields of the wrapper's `Autoregression`.
py::dict fields_of(const Solution& found) {
  std::vector<Index> targets, sources, lags;
  std::vector<double> weights, errors, deviations;
  for (const Equation& equation : found.equations) {
    for (const Terms* terms : {&equation.terms, &equation.paths}) {
      for (const Term& term : *terms) {
        targets.push_back(static_cast<Index>(deviations.size()));
        sources.push_back(term.source);
        lags.push_back(term.lag);
        weights.push_back(term.weight);
        errors.push_back(term.error);
      }
    }
    deviations.push_back(std::sqrt(equation.variance));
  }
  const auto array = [](const auto& values) {
    return py::array(static_cast<py::ssize_t>(values.size()), values.data());
  };
  using py::literals::operator""_a;
  return py::dict("targets"_a = array(targets), "sources"_a = array(sources),
                  "lags"_a = array(lags), "weights"_a = array(weights), "errors"_a = array(errors),
                  "deviations"_a = array(deviations), "means"_a = array(found.means),
                  "scales"_a = array(found.scales), "factors"_a = Matrix(found.factors));
}

py::tuple solved(ConstView prepared, ConstView given, const Depths& depths, const Vector& ticks,
                 std::optional<Index> lags, std::optional<double> rate, Monitor& monitor) {
  Solution found;
  {
    const py::gil_scoped_release unlocked;
    found = solve(prepared, given, depths, ticks, {lags, rate}, monitor);
  }
  return py::make_tuple(fields_of(found), found.curve, std::move(found.shocks));
}

}  // namespace

void bind(py::module_& module) { module.def("solve", &solved); }

}  // namespace pgl::series
