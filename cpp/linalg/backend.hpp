// The BLAS and LAPACK routines that the host lends us. Only linalg/ calls them.
#pragma once

#include <cstdint>

namespace pgl::linalg {

using Routine = void (*)();

struct Backend {
  Routine sgemm = nullptr;
  Routine dgemm = nullptr;
  Routine ssyrk = nullptr;
  Routine dsyrk = nullptr;
  Routine strmm = nullptr;
  Routine dtrsm = nullptr;
  Routine dpotrf = nullptr;
  Routine dpotri = nullptr;
  Routine dsyevd = nullptr;
  // The largest order that syrk, potrf and potri are given; larger work is cut into panels.
  // OpenBLAS's threaded syrk, which the other two call, overruns its buffer at orders over 20,000.
  std::int64_t largest_order = 4096;
  bool wide_integers = false;       // the routines take 64-bit integers
  int (*thread_count)() = nullptr;  // the BLAS's current limit, where it can be asked
  // OpenBLAS's gotoblas_pthread: runs job(argument) on so many of the BLAS's own threads, at most
  // thread_count(), and waits. It is undocumented, and its OpenMP and Windows builds lack it.
  int (*run_on_pool)(int threads, void (*job)(void*), void* argument, int stride) = nullptr;
};

// Set once, before any solve. While it is empty, Eigen does all the work.
inline Backend& backend() {
  static Backend installed;
  return installed;
}

// Calls a routine through SciPy's C wrapper: every argument by address, and no string lengths.
template <class... Arguments>
void call(Routine routine, Arguments*... arguments) {
  reinterpret_cast<void (*)(Arguments*...)>(routine)(arguments...);
}

// Runs body(Int{}) with the integer type that the routines take.
template <class Body>
auto with_integer_type(Body&& body) {
  return backend().wide_integers ? body(std::int64_t{}) : body(std::int32_t{});
}

}  // namespace pgl::linalg
