#pragma once

#include "polish/refine.hpp"

namespace pgl::scoring {

// Removes the weakest edges or adds the best-scoring pairs, refitting as it goes, until there are
// `wanted`. It ends with fewer if the data supports no more with an allowed sign.
Fit with_edge_count(Refiner& refiner, const Sample& sample, Fit fit, const GraphRules& rules,
                    Stage stage, Index wanted);

}  // namespace pgl::scoring
