// Statistics of one column, in which NaN is a gap. Every step asks for these, so they are quick.
#pragma once

#include <cmath>
#include <vector>

#include "linalg/parallel.hpp"

namespace pgl::prepare {

using Column = const Eigen::Ref<const Vector>&;

// Partial sums, or the like.
constexpr Index kRowLanes = 16;
using Lanes = Eigen::Array<double, kRowLanes, 1>;

// Calls body(row, lane) for each row, on the widest vectors. A lane takes its rows in order.
template <class Body>
void for_each_row(Index count, const Body& body) {
  linalg::parallel_for(1, 0, [count, &body](Index /*only*/) {
    const Body own = body;  // The compiler can tell that no store changes a copy.
    Index first = 0;
    for (; first + kRowLanes <= count; first += kRowLanes) {
#pragma omp simd
      for (Index lane = 0; lane < kRowLanes; ++lane) own(first + lane, lane);
    }
    for (Index row = first; row < count; ++row) own(row, row - first);
  });
}

// The least value above `low` and the greatest below `high`. Each is infinite if there is none.
struct Range {
  double least;
  double most;
};
Range range_of(Column values, double low = -HUGE_VAL, double high = HUGE_VAL);

Index count_below(Column values, double bound = HUGE_VAL);

// Whether there are at most so many distinct values.
bool has_few_values(Column values, Index most);

struct Moments {
  double count;
  double mean;
  double deviation;
};
Moments moments_of(Column values);

// With the mean 0 and the variance 1, and `gap` for NaN. A constant column becomes all 0.
Vector standardised(Column values, double gap = 0);

// For each lag from 1, the mean product of the standardised values that are so many rows apart.
Vector autocorrelations(Column values, Index n_lags);

Vector sorted_values(Column values);

inline double quantile_in(Column sorted, double share) {
  return sorted(std::lround(share * static_cast<double>(sorted.size() - 1)));
}

// It is NaN without any value.
double quantile_of(Column values, double share);

}  // namespace pgl::prepare
