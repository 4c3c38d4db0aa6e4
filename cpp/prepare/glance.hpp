// One pass over the rows, which tells whether they need a closer look. Clean rows get no more.
#pragma once

#include "data/survey.hpp"

namespace pgl::prepare {

struct Glance {
  bool is_odd = true;  // anything speaks against complete, independent Gaussian rows
  // The variance of the complete rows' sums, over the sum of the columns' variances.
  double sum_spread = 1;
  // Most columns have at most three values, which no step could make Gaussian.
  bool is_discrete = false;
};

Glance glance_at(const data::Rows& rows, const data::Survey& survey, Monitor& monitor);

}  // namespace pgl::prepare
