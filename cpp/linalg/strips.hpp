// Passes over a table kLanes rows at a time. A strip has those rows of every node, one node after
// another, so that sparse products with it stay in cache and no copy of the table is made.
#pragma once

#include <atomic>
#include <functional>

#include "linalg/lanes.hpp"
#include "linalg/memory.hpp"

namespace pgl::linalg {

// strip ← the rows from `first` on, times diag(scales)
template <class Scalar>
void load_strip(const MatrixOf<Scalar>& rows, Index first, const Vector& scales, Scalar* strip) {
  const Index n = rows.cols();
  parallel_for(n, 2 * kLanes, [&](Index a) {
    prefetch(&rows(first, std::min(a + kColumnsAhead, n - 1)));
    const Scalar* const from = &rows(first, a);
    Scalar* const to = strip + a * kLanes;
    const auto scale = static_cast<Scalar>(scales(a));
    each_lane([&](Index l) { to[l] = scale * from[l]; });
  });
}

// Rows that are made a strip at a time, so that they are never held together.
struct StripSource {
  Index depth;
  // Fills `strip` with the rows from `first` on. `spare` holds two more strips.
  std::function<void(Index first, float* strip, float* spare)> write;
};

// rows × diag(scales)
inline StripSource scaled_rows(const Floats& rows, const Vector& scales) {
  return {rows.rows(), [&rows, scales](Index first, float* strip, float* /*spare*/) {
            load_strip(rows, first, scales, strip);
          }};
}

struct StripPlan {
  Index depth;  // of the table
  Index n_nodes;
  Index buffers;  // the strips of working memory that a visit needs
  Index sums;     // the numbers that it adds to
  Index cost;     // the numbers that it touches for each of the table's
};

// It keeps its memory from pass to pass.
template <class Scalar>
class StripPass {
 public:
  // Calls visit(first row, buffers, sums) for each strip, and returns the sums, which last until
  // the next pass. A visit should run its loops over the nodes with parallel_for.
  //
  // Among few nodes each thread takes whole strips. These are dealt to groups with separate sums,
  // whose number the sizes alone set. Among many nodes the threads share one strip at a time.
  // Either way each sum has one order on any number of threads.
  template <class Visit>
  const float* run(const StripPlan& plan, Monitor& monitor, const Visit& visit) {
    const Index strips = plan.depth / kLanes;
    const Index size = plan.n_nodes * kLanes;
    const Index affordable = std::min(kMostSums / (plan.sums + 1), kMostGroups);
    const bool is_shared = plan.n_nodes > kSharedNodes || affordable < kFewestGroups;
    const Index groups = is_shared ? 1 : std::min(strips, affordable);
    const Index threads = groups == 1 ? 1 : std::min<Index>(groups, thread_count());
    reserve(buffers_, plan.buffers * size, threads);
    reserve(sums_, (plan.sums + kLanes - 1) / kLanes * kLanes + kLanes, groups);
    for (Index done = 0; done < strips; done += groups) {
      monitor.poll();
      const Index count = std::min(groups, strips - done);
      std::atomic<Index> next{0};
      const Index cost = count * size * plan.cost / threads;
      parallel_for_at<Simd::plain>(std::min(threads, count), cost, [&](Index thread) {
        for (Index group = next++; group < count; group = next++) {
          if (done == 0) sums_.col(group).head(plan.sums).setZero();
          visit((done + group) * kLanes, buffers_.col(thread).data(), sums_.col(group).data());
        }
      });
    }
    parallel_for(
        groups > 1 ? (plan.sums + kLanes - 1) / kLanes : 0, groups * kLanes / 4, [&](Index part) {
          auto rows = sums_.middleRows(part * kLanes, std::min(kLanes, plan.sums - part * kLanes));
          for (Index group = 1; group < groups; ++group) rows.col(0) += rows.col(group);
        });
    return sums_.data();
  }

 private:
  // Beyond this many nodes, one loop over them repays waking the threads.
  static constexpr Index kSharedNodes = 16'384;
  static constexpr Index kMostSums = Index{1} << 22;
  static constexpr Index kFewestGroups = 8;
  static constexpr Index kMostGroups = 16;

  template <class Own>
  static void reserve(MatrixOf<Own>& matrix, Index rows, Index columns) {
    if (matrix.rows() < rows || matrix.cols() < columns) resize_large(matrix, rows, columns);
  }

  MatrixOf<Scalar> buffers_;
  Floats sums_;
};

}  // namespace pgl::linalg
