// What the observed values of a table say about its gaps.
//
// With Q the table's precision, m the gaps and x the table with zeros there, the gaps have the
// covariance Q_mm⁻¹ and the mean −Q_mm⁻¹ (Q x)_m. Q_mm is factored if the factor is small enough to
// be held. Otherwise the means come from conjugate gradients, and the variances from simulation.
#pragma once

#include "predict/table_model.hpp"

namespace pgl::predict {

using Mask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;

// What is asked for beside the filled table. Residuals need a separable model, and densities
// independent rows.
enum class Want : std::uint8_t {
  means,       // nothing
  deviations,  // the standard deviation of each gap
  residuals,   // each value's distance from its mean given all others, in standard deviations
  shocks,      // those of the filled table
  densities,   // for each row: its squared Mahalanobis distance, and log det Q_mm
};

struct Limits {
  Index held;   // the numbers in the rows of the precision that are made at once
  Index steps;  // of conjugate gradients
};

struct Conditional {
  Matrix filled;
  Matrix wanted;
  bool converged = true;
};

// The table is centred, and has NaN for its gaps.
Conditional condition(const TableModel& model, const Matrix& table, Want want, Limits limits);

// The two methods fill the gaps of `found.filled`, which are 0 at first. They add to `found.wanted`
// the gaps' variances, or for residuals the precision that the gaps take from each other value, or
// for densities log det Q_mm in the second column.
void eliminate(const TableModel& model, const Mask& gaps, Want want, bool row_by_row,
               Conditional& found);
void iterate(const TableModel& model, const Mask& gaps, Want want, Index most_steps,
             Conditional& found);

}  // namespace pgl::predict
