// Looks at the rows before a fit, and acts on what it sees. Clean rows are left as they are.
//
// Cleaning takes out what is not data, so it holds for the whole result. The other steps bring the
// rows nearer to independent Gaussian draws, and serve only to choose the edges.
#pragma once

#include "prepare/glance.hpp"
#include "prepare/sheet.hpp"

namespace pgl::prepare {

// The steps that may be taken.
struct Allowed {
  bool codes = true;   // codes for gaps, and what gaps mean
  bool scores = true;  // corrupt rows and cells, and the columns' distributions
  bool order = true;   // replicates, groups and memory
  bool totals = true;  // shares and depth
};

struct Prepared {
  std::optional<data::Rows> rows;  // empty if nothing was done
  Vector weights;
  double worth = 1;  // the share of the effective sample size that is left
  std::vector<Note> notes;
  std::shared_ptr<Sheet> sheet = {};  // if it was made, and nothing was done
};

Prepared cleaned(const data::Rows& rows, const Vector& weights, Allowed allowed, Monitor& monitor);

// It uses up `copy`, which is a sheet of these rows and weights, or else null.
Prepared for_edges(const data::Rows& rows, const Vector& weights, const Glance& glance,
                   Allowed allowed, std::shared_ptr<Sheet> copy, Monitor& monitor);

// For rows that are known to be shares or counts.
data::Rows log_ratios(const data::Rows& rows, const Vector& weights, Monitor& monitor);

}  // namespace pgl::prepare
