// Gaps, weights and heavy tails without a covariance matrix, for tables too wide to have one.
//
// A gap takes its column's mean, which shrinks each correlation by about the share of gaps. A row's
// own scale comes from its length in standard units, which many columns measure well.
#pragma once

#include "data/em_step.hpp"
#include "data/root.hpp"

namespace pgl::data {

struct ColumnEstimate {
  Flags collapsed;  // heavy tails have left next to none of the column's variance
  Standardisation standard;
  double effective_samples = 0;
  double tail_dof = 0;  // zero without heavy tails
};

// Every node must vary.
ColumnEstimate estimate_by_column(const Rows& rows, const Survey& first, Settings settings,
                                  Monitor& monitor);

}  // namespace pgl::data
