#include "linalg/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <string_view>
#include <system_error>
#include <thread>
#include <vector>

#include "linalg/backend.hpp"

namespace pgl::linalg {
namespace {

// Numbers that a thread must get to repay the cost of starting it, or of waking one of the BLAS's.
constexpr Index kWorkPerThread = 60'000;
constexpr Index kWorkPerPoolThread = 15'000;
// Ranges per thread: more even out triangular loops and busy cores.
constexpr Index kRangesPerThread = 16;

Simd detect_simd() {
  Simd best = Simd::plain;
#ifdef PGL_X86_DISPATCH
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) best = Simd::avx2;
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq")) best = Simd::avx512;
#endif
  const char* const variable = std::getenv("PGL_SIMD");
  const std::string_view cap = variable == nullptr ? "" : variable;
  if (cap == "plain") return Simd::plain;
  return cap == "avx2" ? std::min(best, Simd::avx2) : best;
}

}  // namespace

Simd simd_level() {
  static const Simd level = detect_simd();
  return level;
}

int thread_count() {
  return backend().thread_count == nullptr ? 1 : std::max(1, backend().thread_count());
}

void detail::run_ranges(RangeBody run, const void* body, Index count, Index cost) {
  const Index least = backend().run_on_pool != nullptr ? kWorkPerPoolThread : kWorkPerThread;
  const Index affordable = std::min(count, count * cost / least);
  const Index threads = affordable < 2 ? 1 : std::min<Index>(affordable, thread_count());
  if (threads == 1) {
    run(body, 0, count);
    return;
  }
  const Index width = std::max<Index>(1, count / (threads * kRangesPerThread));
  std::atomic<Index> next{0};
  auto work = [&] {
    for (Index begin = next.fetch_add(width); begin < count; begin = next.fetch_add(width)) {
      run(body, begin, std::min(begin + width, count));
    }
  };
  // After a product the BLAS's threads keep spinning, and would take the cores from new ones.
  if (backend().run_on_pool != nullptr) {
    const auto job = [](void* argument) { (*static_cast<decltype(work)*>(argument))(); };
    backend().run_on_pool(static_cast<int>(threads), job, &work, 0);
    return;
  }
  // These live for one pass, so concurrent fits and forked processes share no state.
  std::vector<std::thread> helpers;
  helpers.reserve(threads - 1);
  for (Index i = 1; i < threads; ++i) {
    try {
      helpers.emplace_back(work);
    } catch (const std::system_error&) {
      break;  // no thread to be had: the ones we have take its share
    }
  }
  work();
  for (auto& helper : helpers) helper.join();
}

}  // namespace pgl::linalg
