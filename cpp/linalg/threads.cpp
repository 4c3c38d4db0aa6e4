#include "linalg/threads.hpp"

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <limits>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#ifndef _WIN32
#include <pthread.h>
#include <sched.h>
#endif

#include "linalg/backend.hpp"

namespace pgl::linalg {
namespace {

// Passes come in quick succession, and waking a thread takes about this long. So before it sleeps,
// a thread waits for this time, in which it offers its core to any other.
constexpr std::chrono::microseconds kGrace{100};
// A worker that has slept for this long ends.
constexpr std::chrono::seconds kRetirement{1};

thread_local bool in_job = false;

template <class Condition>
void linger_until(const Condition& holds) {
  const auto end = std::chrono::steady_clock::now() + kGrace;
  while (!holds() && std::chrono::steady_clock::now() < end) std::this_thread::yield();
}

class Pool {
 public:
  void run(int threads, void (*job)(void*), void* argument) {
    if (in_use_.exchange(true)) return job(argument);
    std::unique_lock lock(mutex_);
    job_ = job;
    argument_ = argument;
    seats_ = threads - 1;
    hire(threads - 1);
    lock.unlock();
    for (int k = 1; k < threads; ++k) offered_.notify_one();
    take_part();
    lock.lock();
    seats_ = 0;
    lock.unlock();
    const auto is_done = [this] { return running_ == 0; };
    linger_until(is_done);
    lock.lock();
    finished_.wait(lock, is_done);
    const std::exception_ptr error = std::exchange(error_, nullptr);
    in_use_ = false;
    if (error) std::rethrow_exception(error);
  }

 private:
  void hire(int wanted) {
    try {
      for (; workers_ < wanted; ++workers_) std::thread(&Pool::serve, this).detach();
    } catch (const std::system_error&) {
      seats_ = workers_;  // no more threads to be had
    }
  }

  void take_part() {
    in_job = true;
    try {
      job_(argument_);
    } catch (...) {
      const std::lock_guard lock(mutex_);
      error_ = std::current_exception();
    }
    in_job = false;
  }

  void serve() {
    const auto has_seat = [this] { return seats_ > 0; };
    std::unique_lock lock(mutex_);
    while (offered_.wait_for(lock, kRetirement, has_seat)) {
      --seats_;
      ++running_;
      lock.unlock();
      take_part();
      lock.lock();
      seats_ = 0;  // no work is left
      if (--running_ == 0) finished_.notify_one();
      lock.unlock();
      linger_until(has_seat);
      lock.lock();
    }
    --workers_;
  }

  std::atomic<bool> in_use_{false};
  std::mutex mutex_;  // guards every change of the members below
  std::condition_variable offered_;
  std::condition_variable finished_;
  void (*job_)(void*) = nullptr;
  void* argument_ = nullptr;
  std::atomic<int> seats_{0};
  std::atomic<int> running_{0};
  int workers_ = 0;
  std::exception_ptr error_;
};

// The calls that now hold the BLAS to one thread, and the limit that the first of them found.
struct BlasHold {
  std::mutex mutex;
  int holders = 0;
  int limit = 1;
  bool is_lowered = false;
};

struct Shared {
  Pool pool;
  BlasHold hold;
};

// It is never destroyed, as workers may outlive static objects. A forked child has none of the
// threads and may have inherited a held lock, so it starts anew.
Shared& shared() {
  static Shared* current = [] {
#ifndef _WIN32
    pthread_atfork(nullptr, nullptr, [] { current = new Shared; });
#endif
    return new Shared;
  }();
  return *current;
}

int usable_cores() {
#ifdef __linux__
  cpu_set_t mask;
  if (sched_getaffinity(0, sizeof mask, &mask) == 0) return CPU_COUNT(&mask);
#endif
  static const auto cores = static_cast<int>(std::thread::hardware_concurrency());
  return cores;
}

int blas_limit() {
  if (backend().get_threads == nullptr) return std::numeric_limits<int>::max();
  BlasHold& hold = shared().hold;
  const std::lock_guard lock(hold.mutex);
  return hold.holders > 0 ? hold.limit : backend().get_threads();
}

}  // namespace

std::atomic<int>& thread_limit() {
  static std::atomic<int> limit{std::numeric_limits<int>::max()};
  return limit;
}

std::atomic<bool>& may_hold_blas() {
  static std::atomic<bool> is_allowed{true};
  return is_allowed;
}

int thread_count() {
  if (in_job) return 1;
  const int cores = backend().cores > 0 ? backend().cores : usable_cores();
  return std::max(1, std::min({thread_limit().load(), blas_limit(), cores}));
}

void run_on_pool(int threads, void (*job)(void*), void* argument) {
  shared().pool.run(threads, job, argument);
}

SerialBlas::SerialBlas() {
  const Backend& blas = backend();
  if (blas.set_threads == nullptr) return;
  if (blas.limit_is_per_thread) {
    own_limit_ = blas.get_threads();
    blas.set_threads(1);
    return;
  }
  BlasHold& hold = shared().hold;
  const std::lock_guard lock(hold.mutex);
  if (hold.holders++ == 0) hold.limit = blas.get_threads();
  if (hold.limit == 1 || !may_hold_blas()) return;
  hold.is_lowered = true;
  blas.set_threads(1);
}

SerialBlas::~SerialBlas() {
  const Backend& blas = backend();
  if (blas.set_threads == nullptr) return;
  if (blas.limit_is_per_thread) {
    blas.set_threads(own_limit_);
    return;
  }
  BlasHold& hold = shared().hold;
  const std::lock_guard lock(hold.mutex);
  // A limit that the program has raised in the meantime stays.
  if (--hold.holders == 0 && std::exchange(hold.is_lowered, false) && blas.get_threads() == 1)
    blas.set_threads(hold.limit);
}

}  // namespace pgl::linalg
