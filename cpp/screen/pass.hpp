// One pass over all pairs, which is the only step whose time grows with N². Among many nodes it
// compares bits. Which way it goes depends on the data alone, not on the processor or the threads.
#pragma once

#include "screen/candidates.hpp"
#include "screen/codes.hpp"

namespace pgl::screen {

// Has the tiles of a pass computed elsewhere, and merges what they found.
struct TileSharer {
  virtual ~TileSharer() = default;
  virtual void run(const Floats& columns, Index side, Candidates& into, Monitor& monitor) const = 0;
  virtual void run(const Codes& codes, Index side, Candidates& into, Monitor& monitor) const = 0;
};

// What all the passes of a fit have in common. `sharer` may be null.
struct PassContext {
  double n_samples;
  const GraphRules& rules;
  const TileSharer* sharer;
  Monitor& monitor;
};

// Beside factors the columns are shorter than 1.
Eigen::VectorXf lengths_of(const Floats& columns, Monitor& monitor);

// The sizes are the exact products. After bits, the counts and the cubes are estimates, and the
// lists stop at the size that noise gives to a dozen pairs of a node.
Candidates strongest_products(const Floats& columns, const Pass& pass, const PassContext& context);

// Each column's largest products of either sign, as far as they stand out from the noise. Each
// weight is the product.
Graph signed_products(const Floats& columns, Index most, const PassContext& context);

// The pairs of columns with the largest correlations, for columns that are nearly unrelated. Their
// weights are not set.
Graph strongest_pairs(const Columns& columns, const Pass& pass, const PassContext& context);

}  // namespace pgl::screen
