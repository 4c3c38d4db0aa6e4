// The steps that prepare the rows. Each looks for its own cause, and does nothing without it.
#pragma once

#include "prepare/sheet.hpp"

namespace pgl::prepare {

// ---- What is not data: cleaning.cpp ----

// Rows that lie far apart from all others, and rows of zeros where a zero is otherwise rare.
void drop_corrupt_rows(Sheet& sheet);
// Turns codes such as −999, and single corrupt cells, into gaps.
void mask_codes(Sheet& sheet, bool codes, bool cells);

// ---- What a gap or a repeated value means: floors.cpp ----

// Gaps that cut off a column's lower tail go to its floor. A value at which a column is stuck
// becomes a gap, and so does a zero that lies apart and cuts off no tail.
void read_floors(Sheet& sheet);

// ---- What the sum of a row means: totals.cpp ----

// Centred log-ratios, plus a signal that stands for each row's unknown total. With it, what the
// centring does to the covariance is one common factor.
void take_log_ratios(Sheet& sheet);
// For shares, rows of constant sum and counts of uneven depth. Each leaves one common factor.
void free_of_totals(Sheet& sheet, double sum_spread);

// ---- The distribution of a column: scores.cpp ----

// An increasing function, linear between its knots and constant beyond them.
struct Curve {
  std::vector<double> knots;
  std::vector<double> heights;

  // Without knots it changes nothing.
  void apply(Eigen::Ref<Vector> values) const;
  [[nodiscard]] double at(double value) const {
    apply(Eigen::Map<Vector>(&value, 1));
    return value;
  }
};

// Normal scores for the columns that are clearly not Gaussian. It returns their curves, and empty
// ones for the rest, or null if there is no such column.
std::shared_ptr<const std::vector<Curve>> score_columns(Sheet& sheet);
// Logarithms for series that move in proportion to their level, as prices do.
void take_logarithms(Sheet& sheet);

// ---- How rows are related: groups.cpp and memory.cpp ----

// Rows that repeat one sample become their mean.
bool average_replicates(Sheet& sheet);
// Runs of rows with means of their own, as of stacked batches or subjects, lose those means. It
// returns the share of the rows that is left.
double remove_group_means(Sheet& sheet);
// Sorted rows look like a series, but their trend is no memory.
bool is_merely_sorted(const Sheet& sheet);
// Each column less what its own past predicts. It returns the worth of a row after that, as a share
// of an independent one.
double remove_memory(Sheet& sheet);

}  // namespace pgl::prepare
