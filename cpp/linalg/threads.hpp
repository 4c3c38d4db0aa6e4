// One pool of threads for the whole process. They sleep while they have no work, and nobody waits
// for one that has not begun, so a busy machine only makes a pass as slow as on one thread.
#pragma once

#include <atomic>

namespace pgl::linalg {

// The most threads that a pass takes, whatever else allows. The host sets it to a container's
// quota.
std::atomic<int>& thread_limit();

// The least of that limit, the BLAS's, and the cores that this thread may
// run on. Through the BLAS's limit, threadpoolctl governs our passes too. Within a job it is 1.
int thread_count();

// Runs job(argument) on the caller's thread, and on up to `threads` − 1 others. Each run must take
// work until none is left. While the pool is in use, the caller runs alone. An
// exception from any run is passed on.
void run_on_pool(int threads, void (*job)(void*), void* argument);

// Holds the BLAS to one thread for its lifetime. The BLAS's own threads wait for each other by
// spinning, which is very slow if one of them has lost its core.
class SerialBlas {
 public:
  SerialBlas();
  ~SerialBlas();
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;

 private:
  int own_limit_ = 1;
};

}  // namespace pgl::linalg
