// Standardised rows and their Gram matrix, with the same bits in whatever order the table comes.
#pragma once

#include "data/rows.hpp"

namespace pgl::data {

// A value enters as √weight × (value − mean) / scale, and a gap as zero. The scales are those that
// give the columns the length 1: the deviations, unless there are gaps.
struct Standardisation {
  Vector means;
  Vector deviations;
  Vector scales;
  Vector weights;  // of the rows
};

// Fills the first rows of `out`, which has a column for each node.
void write_standardised(const Rows& rows, const Standardisation& standard, Monitor& monitor,
                        MatrixOf<float>& out);

// Shows the visitor the same values a few rows at a time, with a column for each row of data.
void for_each_standardised(const Rows& rows, const Standardisation& standard, Monitor& monitor,
                           const std::function<void(Index first, const Floats& block)>& visit);

Matrix standardised_gram(const Rows& rows, const Standardisation& standard, Monitor& monitor);

}  // namespace pgl::data
