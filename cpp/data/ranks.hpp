// The rank transform: each value becomes the standard normal value of the same rank.
#pragma once

#include "data/rows.hpp"

namespace pgl::data {

// One row for each row of data. Each column has a weighted mean of 0 and a weighted mean square of
// 1. Gaps, and rows of weight zero, are NaN. Every node must vary.
//
// Equal values share a slice of the normal distribution as large as their weight, and all get its
// mean. So ties stay ties, whatever the order of the rows.
Matrix normal_scores(const Rows& rows, const Vector& weights, Monitor& monitor);

}  // namespace pgl::data
