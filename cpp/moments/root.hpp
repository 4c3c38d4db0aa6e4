// A correlation matrix as a product, in single precision: all that the sparse engine reads.
#pragma once

#include "moments/rows.hpp"

namespace pgl::moments {

// The depth of a root is padded with zeros to a multiple of this, so that loops need no tail.
constexpr Index kLanes = 32;

// C = diag(deviations) valuesᵀ values diag(deviations). For a wide table the values are its
// standardised rows, and for a tall one a Cholesky factor, so they are never larger than the table.
struct Root {
  MatrixOf<float> values;  // a column for each node
  Vector deviations;
  double n_samples = 0;
  // The least share of a column's variance that earlier columns leave, if that is known.
  double least_pivot = 0;

  [[nodiscard]] Index size() const { return values.cols(); }
  [[nodiscard]] Index depth() const { return values.rows(); }
};

// A value enters as √weight × (value − mean) / scale, and a gap as zero. The scales are those that
// give the columns the length 1: the deviations, unless there are gaps.
struct Standardisation {
  Vector means;
  Vector deviations;
  Vector scales;
  Vector weights;  // of the rows
};

// Reads the rows once.
Root root_of_rows(const Rows& rows, const Standardisation& standard, double n_samples,
                  Monitor& monitor);

// The covariance may be singular. Costs N × rank².
Root root_of_covariance(ConstView covariance, double n_samples, Monitor& monitor);

}  // namespace pgl::moments
