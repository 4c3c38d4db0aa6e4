#include <cstdint>
#include <string>
#include <tuple>

#include "bindings/bindings.hpp"
#include "linalg/backend.hpp"

namespace py = pybind11;

namespace {

py::capsule exported(const char* library, const char* routine) {
  return py::module_::import(library).attr("__pyx_capi__")[routine];
}

// A capsule's name is its C signature, and dgemm's third argument is an integer. SciPy builds
// cython_blas and cython_lapack with the same one.
bool takes_wide_integers(const py::capsule& dgemm) {
  const std::string signature = dgemm.name();
  const std::string prefix = "void (char *, char *, ";
  const std::string type =
      signature.substr(prefix.size(), signature.find(" *", prefix.size()) - prefix.size());
  if (type == "int") return false;
  if (type.find("64") != std::string::npos) return true;
  // A typedef hides the width, so ask how SciPy was built.
  const py::object blas =
      py::module_::import("scipy").attr("show_config")("dicts")["Build Dependencies"]["blas"];
  return blas.attr("get")("cython blas ilp64", false).cast<bool>();
}

}  // namespace

void install_scipy_backend() {
  using pgl::linalg::Routine;
  const char* const blas = "scipy.linalg.cython_blas";
  const char* const lapack = "scipy.linalg.cython_lapack";
  const auto find = [](const char* library, const char* routine) {
    return reinterpret_cast<Routine>(exported(library, routine).get_pointer());
  };
  auto& backend = pgl::linalg::backend();
  backend.sgemm = find(blas, "sgemm");
  backend.dgemm = find(blas, "dgemm");
  backend.ssyrk = find(blas, "ssyrk");
  backend.dsyrk = find(blas, "dsyrk");
  backend.strmm = find(blas, "strmm");
  backend.dtrsm = find(blas, "dtrsm");
  backend.dpotrf = find(lapack, "dpotrf");
  backend.dpotri = find(lapack, "dpotri");
  backend.dsyevd = find(lapack, "dsyevd");
  backend.wide_integers = takes_wide_integers(exported(blas, "dgemm"));

  const auto [get, set, is_per_thread] =
      py::module_::import("pgl._common.threads")
          .attr("blas_thread_functions")()
          .cast<std::tuple<std::uintptr_t, std::uintptr_t, bool>>();
  // NOLINTBEGIN(performance-no-int-to-ptr): ctypes gives addresses as integers
  backend.get_threads = reinterpret_cast<decltype(backend.get_threads)>(get);
  backend.set_threads = reinterpret_cast<decltype(backend.set_threads)>(set);
  // NOLINTEND(performance-no-int-to-ptr)
  backend.limit_is_per_thread = is_per_thread;
}
