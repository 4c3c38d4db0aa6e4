#include "linalg/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <string_view>

namespace pgl::linalg {
namespace {

// Numbers that a thread must get to repay the cost of waking it.
constexpr Index kWorkPerThread = 15'000;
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

void detail::run_ranges(RangeBody run, const void* body, Index count, Index cost) {
  Monitor::poll_before(count);
  const Index affordable = std::min(count, count * cost / kWorkPerThread);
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
  const auto job = [](void* argument) { (*static_cast<decltype(work)*>(argument))(); };
  run_on_pool(static_cast<int>(threads), job, &work);
}

}  // namespace pgl::linalg
