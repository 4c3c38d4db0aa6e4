// The exact pass over pairs, by tiles of the correlation matrix. It costs half of a product XᵀX.
#pragma once

#include "common/monitor.hpp"
#include "screen/candidates.hpp"

namespace pgl::screen {

// The side of the tiles for so many nodes. The shares of a pass must be cut at its multiples.
Index tile_side(Index n_nodes);

// Offers the pairs from the first `split` columns to the rest, or with a split of 0 all pairs. When
// time is up, the pairs not yet seen are left out.
void scan_pairs(const Floats& columns, Index side, Index split, Candidates& into, Monitor& monitor);

}  // namespace pgl::screen
