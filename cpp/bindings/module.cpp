#include <pybind11/stl.h>

#include <limits>
#include <optional>

#include "bindings/bindings.hpp"
#include "common/constants.hpp"
#include "common/monitor.hpp"
#include "linalg/backend.hpp"
#include "linalg/parallel.hpp"

namespace py = pybind11;

namespace {

// Solvers run without the GIL. This takes it back to notice Ctrl-C and to pass progress on.
pgl::Monitor make_monitor(const py::object& progress, std::optional<double> time_limit,
                          const py::object& clock) {
  const auto callback = [progress](const char* stage, double fraction, double seconds) {
    const py::gil_scoped_acquire lock;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!progress.is_none()) progress(stage, fraction, seconds);
  };
  const auto read_clock = [clock] {
    const py::gil_scoped_acquire lock;
    return clock().cast<double>();
  };
  return pgl::Monitor(callback, time_limit.value_or(std::numeric_limits<double>::infinity()),
                      clock.is_none() ? pgl::Monitor::Clock() : read_clock);
}

}  // namespace

// By this symbol threadpoolctl tells our library from others of the same name.
extern "C" PYBIND11_EXPORT int pgl_thread_count() { return pgl::linalg::thread_count(); }

PYBIND11_MODULE(_core, module) {
  install_scipy_backend();
  py::class_<pgl::Monitor>(module, "Monitor")
      .def(py::init(&make_monitor), py::arg("callback") = py::none(),
           py::arg("time_limit") = py::none(), py::arg("clock") = py::none())
      .def("set_firm", &pgl::Monitor::set_firm)
      .def("poll", &pgl::Monitor::poll)
      .def("take_steps", [](pgl::Monitor& self) { return self.take_steps(); });
  py::register_local_exception<pgl::Overdue>(module, "Overdue");
  module.def("allow_blas_hold", [](bool allowed) { pgl::linalg::may_hold_blas() = allowed; });
  module.def("simd_level", [] { return static_cast<int>(pgl::linalg::simd_level()); });
  module.def("thread_count", &pgl::linalg::thread_count);
  py::module_::import("pgl._common.threads").attr("limit_threads")(py::cpp_function([](int limit) {
    pgl::linalg::thread_limit() = limit;
  }));
  module.attr("ACCEPTABLE_Z") = pgl::kAcceptableZ;

  for (const auto& [name, bind] : {std::pair("admm", &pgl::admm::bind),
                                   {"data", &pgl::data::bind},
                                   {"prepare", &pgl::prepare::bind},
                                   {"fit", &pgl::fit::bind},
                                   {"screen", &pgl::screen::bind},
                                   {"groups", &pgl::groups::bind},
                                   {"series", &pgl::series::bind},
                                   {"predict", &pgl::predict::bind},
                                   {"compare", &pgl::compare::bind}}) {
    auto submodule = module.def_submodule(name);
    bind(submodule);
  }
#ifdef PGL_BIND_PARTS
  auto parts = module.def_submodule("parts");
  bind_parts(parts);
#endif
}
