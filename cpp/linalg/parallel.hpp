// Element-wise passes, on the widest vectors that this CPU has and on the pool's threads.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>

#include "common/monitor.hpp"
#include "linalg/threads.hpp"
#include "linalg/types.hpp"

// GCC does not align the stack for wide vectors on Windows.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define PGL_X86_DISPATCH
#endif

namespace pgl::linalg {

enum class Simd : std::uint8_t { plain, avx2, avx512 };

// The best that the CPU offers, capped by the environment variable PGL_SIMD (plain or avx2).
Simd simd_level();

// Asks for the cache line that holds an address.
inline void prefetch_line([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
  // Otherwise GCC finds that a function which only prefetches has no effect, and drops its calls.
  __asm__ volatile("");
#endif
}

namespace detail {

using RangeBody = void (*)(const void* body, Index begin, Index end);

void run_ranges(RangeBody run, const void* body, Index count, Index cost);

template <class Body>
inline void run_range(const void* body, Index begin, Index end) {
  for (Index i = begin; i < end; ++i) (*static_cast<const Body*>(body))(i);
}

#ifdef PGL_X86_DISPATCH
// `flatten` inlines the body, so its loops are compiled anew for each instruction set.
template <class Body>
__attribute__((target("avx2,fma"), flatten)) void run_avx2(const void* body, Index begin,
                                                           Index end) {
  run_range<Body>(body, begin, end);
}

template <class Body>
__attribute__((target("avx512f,avx512vl,avx512dq,fma"), flatten)) void run_avx512(const void* body,
                                                                                  Index begin,
                                                                                  Index end) {
  run_range<Body>(body, begin, end);
}
#endif

}  // namespace detail

// Calls visit(level) with simd_level() as a constant.
template <class Visit>
void at_simd_level(const Visit& visit) {
#ifdef PGL_X86_DISPATCH
  if (simd_level() == Simd::avx2) return visit(std::integral_constant<Simd, Simd::avx2>());
  if (simd_level() == Simd::avx512) return visit(std::integral_constant<Simd, Simd::avx512>());
#endif
  visit(std::integral_constant<Simd, Simd::plain>());
}

// parallel_for, for a body that is written for one level.
template <Simd kLevel, class Body>
void parallel_for_at(Index count, Index cost, const Body& body) {
  if constexpr (kLevel == Simd::plain)
    detail::run_ranges(detail::run_range<Body>, &body, count, cost);
#ifdef PGL_X86_DISPATCH
  if constexpr (kLevel == Simd::avx2)
    detail::run_ranges(detail::run_avx2<Body>, &body, count, cost);
  if constexpr (kLevel == Simd::avx512)
    detail::run_ranges(detail::run_avx512<Body>, &body, count, cost);
#endif
}

// Calls body(i) for every i < count. The calls must be independent, and must not poll a monitor.
// `cost` is about how many numbers one of them touches. Raw loops in the body get the wide
// vectors; Eigen expressions keep the portable ones.
template <class Body>
void parallel_for(Index count, Index cost, const Body& body) {
  at_simd_level([&](auto level) { parallel_for_at<level()>(count, cost, body); });
}

// Cuts the lines of a product, which take so many multiplications each, into one share for each
// thread that it can repay. Calls body(first line, count).
template <class Body>
void in_shares(Index lines, Index terms, const Body& body) {
  constexpr Index kTermsPerThread = Index{1} << 20;
  constexpr Index kLinesPerThread = 32;
  const Index affordable = std::min(lines / kLinesPerThread, lines * terms / kTermsPerThread);
  const Index shares = affordable < 2 ? 1 : std::min<Index>(affordable, thread_count());
  parallel_for_at<Simd::plain>(shares, kTermsPerThread, [&](Index k) {
    const Index first = k * lines / shares;
    body(first, (k + 1) * lines / shares - first);
  });
}

// parallel_for in batches, between which the pass can be interrupted. It does not stop at the time
// limit.
template <class Body>
void polled_for(Index count, Index cost, Monitor& monitor, const Body& body) {
  constexpr Index kWorkPerPoll = Index{1} << 28;
  const Index batch =
      std::max<Index>(4 * Index{thread_count()}, kWorkPerPoll / std::max<Index>(cost, 1));
  for (Index first = 0; first < count; first += batch) {
    monitor.poll();
    parallel_for(std::min(batch, count - first), cost, [&](Index i) { body(first + i); });
  }
}

}  // namespace pgl::linalg
