// Standardised rows and their Gram matrix, with the same bits in whatever order the table comes.
#pragma once

#include <utility>
#include <vector>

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

using NodePair = std::pair<Index, Index>;

// For each pair, a column with the sum of the products of its values and the sum of their squares.
Matrix product_sums(const Rows& rows, const Standardisation& standard,
                    const std::vector<NodePair>& pairs, Monitor& monitor);

Matrix standardised_gram(const Rows& rows, const Standardisation& standard, Monitor& monitor);

}  // namespace pgl::data
