// The sums over the rows of a sparse table, in time that grows with its stored values.
#pragma once

#include "data/standardise.hpp"
#include "data/survey.hpp"

namespace pgl::data {

Survey sparse_survey(const Rows& rows, const Vector& weights, Monitor& monitor);

// As standardised_gram.
Matrix sparse_gram(const Rows& rows, const Standardisation& standard, Monitor& monitor);

// As product_sums.
Matrix sparse_product_sums(const Rows& rows, const Standardisation& standard,
                           const std::vector<NodePair>& pairs, Monitor& monitor);

}  // namespace pgl::data
