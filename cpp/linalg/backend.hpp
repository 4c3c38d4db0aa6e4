// The BLAS and LAPACK routines that the host lends us. Only linalg/ calls them.
#pragma once

#include <atomic>
#include <cstdint>

#include "linalg/threads.hpp"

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
  bool wide_integers = false;  // the routines take 64-bit integers
  // The BLAS's limit on its threads, if it has one. OpenMP keeps one for each calling thread.
  int (*get_threads)() = nullptr;
  void (*set_threads)(int) = nullptr;
  bool limit_is_per_thread = false;
  int cores = 0;  // in place of the machine's, so that a test can use more
};

// Set once, before any solve. While it is empty, Eigen does all the work.
inline Backend& backend() {
  static Backend installed;
  return installed;
}

// Calls a routine through SciPy's C wrapper: every argument by address, and no string lengths.
// It runs on one thread, so the caller splits large work over the pool.
template <class... Arguments>
void call(Routine routine, Arguments*... arguments) {
  const SerialBlas serial;
  reinterpret_cast<void (*)(Arguments*...)>(routine)(arguments...);
}

// The same for a factorisation of this order, which cannot be split. A large one gets the BLAS's
// own threads, if each can have a core.
template <class... Arguments>
void call_lapack(std::int64_t order, Routine routine, Arguments*... arguments) {
  constexpr std::int64_t kThreadedOrder = 768;
  const auto get_threads = backend().get_threads;
  if (order < kThreadedOrder || get_threads == nullptr || get_threads() > thread_count())
    return call(routine, arguments...);
  reinterpret_cast<void (*)(Arguments*...)>(routine)(arguments...);
}

// Whether the BLAS's limit may be lowered where it holds for the whole process.
std::atomic<bool>& may_hold_blas();

// Runs body(Int{}) with the integer type that the routines take.
template <class Body>
auto with_integer_type(Body&& body) {
  return backend().wide_integers ? body(std::int64_t{}) : body(std::int32_t{});
}

}  // namespace pgl::linalg
