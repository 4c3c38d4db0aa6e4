// The passes over all pairs, which reduce them to a few candidates for each node.
#pragma once

#include "data/dataset.hpp"
#include "screen/nodewise.hpp"
#include "screen/pass.hpp"

namespace pgl::screen {

struct Screen {
  GraphRules rules;  // with the direction of the filter
  Graph pairs;       // each weight is the pair's correlation, taken in a direction that is allowed
  double n_correlated = 0;  // of all pairs, those beyond kCorrelatedZ standard errors
  NodewiseFit start;
  Graph affinities;  // heavily shrunk partial correlations, which rank weak pairs and show clusters
};

// `sharer` may be null.
Screen screen_pairs(const data::Dataset& data, GraphRules rules, const TileSharer* sharer,
                    Monitor& monitor);

// A longer list for moment matching. Each weight is the pair's correlation, of either sign.
Graph screen_widely(const data::Dataset& data, const PassContext& context);

// A missing edge leaves the residuals of its nodes correlated, even where other paths cancel its
// correlation in the data or fill both nodes' lists.
Graph screen_residuals(const Columns& residuals, const PassContext& context);

}  // namespace pgl::screen
