// The rows of a series after one autoregressive filter for all columns.
#pragma once

#include "data/survey.hpp"

namespace pgl::data {

struct Whitened {
  Rows rows;       // filtered about the columns' means
  Vector weights;  // 0 for the rows that follow the start, or a row without weight, too closely
  Vector taps;
  double worth;   // the share of the effective sample size that is left
  Matrix design;  // the confounds pass through the same filter, as in generalised least squares
};

// The design may have no columns.
Whitened whiten(const Rows& rows, const Survey& survey, const Matrix& design, bool centred,
                Monitor& monitor);

}  // namespace pgl::data
