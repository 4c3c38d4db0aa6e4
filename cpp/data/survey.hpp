// A first look at weighted rows with gaps: all that the caller must check before an estimate.
#pragma once

#include "data/rows.hpp"

namespace pgl::data {

using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

// Rows of weight zero are ignored, whatever they hold.
struct Survey {
  Vector weights;  // of the rows: they sum to 1, and are zero where a row has no value at all
  Flags has_nan;   // this and the rest are per node
  Flags has_infinity;
  Flags seen;
  Flags varies;
  Vector mean;  // of the values that are there
  Vector variance;
  Vector presence;  // the share of the weight that is in rows with a value

  // Kish's effective number of rows, (Σw)² / Σw².
  [[nodiscard]] double size() const { return 1 / weights.squaredNorm(); }
};

Survey survey(const Rows& rows, Vector weights, Monitor& monitor);

// For each pair of nodes, Kish's effective number of the rows that have both.
Matrix count_pairs(const Rows& rows, const Vector& weights, Monitor& monitor);

}  // namespace pgl::data
