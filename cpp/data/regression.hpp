// Taking out of each column what the confounds explain. A design has a row for each row of data.
#pragma once

#include "data/survey.hpp"

namespace pgl::data {

// Columns that span a design and are orthonormal under the weights: (design − origin) · turn.
struct Basis {
  // The weights sum to 1. Rows without weight may hold anything, and become 0.
  Basis(const Matrix& design, const Vector& weights, bool centred);

  Matrix columns;
  Vector origin;
  Matrix turn;
};

// The rows that the design fits exactly, whatever they hold, unless nearly all are such.
Flags lone_rows(const Matrix& design, const Vector& weights, bool centred);

// What is taken out of a row is (design − origin) · slopes.
struct Residuals {
  Rows rows;     // about the columns' means, and scaled so that their covariance is unbiased
  double worth;  // the share of the effective sample size that is left
  Vector origin;
  Matrix slopes;
};

Residuals regress_out(const Rows& rows, const Survey& survey, const Matrix& design, bool centred,
                      Monitor& monitor);

}  // namespace pgl::data
