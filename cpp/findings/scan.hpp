// One pass over the rows, in flat memory, that gathers what the checks of the data need.
#pragma once

#include <vector>

#include "data/rows.hpp"
#include "findings/shapes.hpp"

namespace pgl::findings {

// No list of rows is longer than this.
constexpr Index kMostListed = 1000;

// Rows in standard units, (x − origin) × scale, in which a gap is 0.
struct StandardRows {
  data::Rows rows;
  Vector origin;
  Vector scale;
  Vector weights;  // only their zeros matter; empty if all rows count

  [[nodiscard]] bool counts(Index row) const { return weights.size() == 0 || weights(row) > 0; }
};

// A few columns in standard units, at rows that are spread evenly over the table.
struct Panel {
  Matrix values;  // a column for each row
  std::vector<Index> rows;
};

struct Scan {
  Index count = 0;  // of the rows that have weight

  // For each column.
  Vector least, most;
  Vector means, deviations;  // in the data's units, with the origin in place of a gap
  Vector n_zeros;
  Vector persistence;  // the correlation of successive values
  Shapes shapes;       // at the panel's rows

  // The variance of the complete rows' sums, over the sum of the columns' variances.
  double sum_spread = 1;
  double mean_sum = 0;

  std::vector<Index> zero_rows;
  Index n_zero_rows = 0;
  double zero_share = 0;  // of the values in the other rows

  std::vector<Index> outlying_rows;  // the farthest first
  Panel panel;
};

Scan scan(const StandardRows& data, Monitor& monitor);

// Up to `most` of 0, ..., count − 1, evenly spaced.
std::vector<Index> spread_over(Index count, Index most);

}  // namespace pgl::findings
