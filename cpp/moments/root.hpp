// A correlation matrix as a product, in single precision: all that the sparse engine reads.
#pragma once

#include <vector>

#include "moments/standardise.hpp"

namespace pgl::moments {

// The depth of a root is padded with zeros to a multiple of this, so that loops need no tail.
constexpr Index kLanes = 32;

// C = diag(deviations) valuesᵀ values diag(deviations). For a wide table the values are its
// standardised rows, and for a tall one a Cholesky factor, so they are never larger than the table.
//
// The choice of edges on rough data can turn on the last bit of a sum. So the rows and columns of a
// root come in an order that their values set, and a shuffled table gives the same bits.
struct Root {
  MatrixOf<float> values;
  Vector deviations;
  std::vector<Index> nodes;  // the node of each column and deviation
  double n_samples = 0;
  // The least share of a column's variance that earlier columns leave, if that is known.
  double least_pivot = 0;

  [[nodiscard]] Index size() const { return values.cols(); }
  [[nodiscard]] Index depth() const { return values.rows(); }
  // The column of each node.
  [[nodiscard]] std::vector<Index> places() const;
  // A copy with these nodes in its columns.
  [[nodiscard]] Root in_order(const std::vector<Index>& wanted) const;
};

// Reads the rows once.
Root root_of_rows(const Rows& rows, const Standardisation& standard, double n_samples,
                  Monitor& monitor);

// The covariance may be singular. Costs N × rank².
Root root_of_covariance(ConstView covariance, double n_samples, Monitor& monitor);

}  // namespace pgl::moments
