// A correlation matrix as a product, in single precision: all that the sparse fit reads.
#pragma once

#include <vector>

#include "data/standardise.hpp"
#include "linalg/lanes.hpp"

namespace pgl::data {

// C = diag(deviations) valuesᵀ values diag(deviations). For a wide table the values are its
// standardised rows, and for a tall one a Cholesky factor, so they are never larger than the table.
//
// The rows and columns of a root come in an order that their values set, so a shuffled table gives
// the same bits. Its depth is padded to a multiple of kLanes.
struct Root {
  MatrixOf<float> values;
  Vector deviations;
  std::vector<Index> nodes;  // the node of each column and deviation
  double n_samples = 0;
  // The row of the table behind each of the root's, if those are the table's rows.
  std::vector<Index> rows;
  // The least share of a column's variance that earlier columns leave, if that is known.
  double least_pivot = 0;

  [[nodiscard]] Index size() const { return values.cols(); }
  [[nodiscard]] Index depth() const { return values.rows(); }
  // The column of each node.
  [[nodiscard]] std::vector<Index> places() const;
};

// Cholesky's factor in the lower triangle, with the same bits on any number of threads. False if a
// pivot of these correlations is lost in single precision.
bool factor_in_order(MatrixOf<float>& correlations, Monitor& monitor);

// Reads the rows once.
Root root_of_rows(const Rows& rows, const Standardisation& standard, double n_samples,
                  Monitor& monitor);

// The covariance may be singular. Costs N × rank².
Root root_of_covariance(ConstView covariance, double n_samples, Monitor& monitor);

}  // namespace pgl::data
