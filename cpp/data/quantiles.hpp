// A table of each column's quantiles, which leads from its own units to normal scores and back.
//
// The table is saved with a result, so it must not be the data. Each column's sorted values are cut
// into bins of several rows, and only the means of those are used. The bins do not overlap, so no
// difference between two entries gives a row's value either.
#pragma once

#include <tuple>

#include "data/rows.hpp"

namespace pgl::data {

// Normal deviates, and for each node a row of its quantiles there and a row of their scores.
// `scores` is as normal_scores() returns it.
std::tuple<Vector, Matrix, Matrix> quantiles_of(const Rows& rows, ConstView scores,
                                                const Vector& weights, Monitor& monitor);

}  // namespace pgl::data
