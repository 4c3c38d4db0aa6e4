// Not in the paper: ℓ₁ weights that follow the graph, so that false edges become exact zeros.
#pragma once

#include "linalg/types.hpp"

namespace pgl::admm {

// 1 for a missing edge, falling to 0 for one that stands out at its nodes. It is the slope of the
// minimax concave penalty: any force on the clear edges would shrink them all, until the bound on
// the degrees is met by the leaves' edges alone.
Matrix l1_weights(const Matrix& graph);

}  // namespace pgl::admm
