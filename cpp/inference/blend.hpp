// Where the model is only an approximation, its covariance is shrunk towards the sample's:
//     (1 − share) × model + share × C.
// With under two rows for each node, C would give the rows away. Only its leading components are
// then kept, and the model stands in for the rest.
#pragma once

#include <vector>

#include "data/dataset.hpp"
#include "graph/model.hpp"

namespace pgl::inference {

// The covariance is model_share × model + rootᵀ root, in standard units.
struct Blend {
  double share = 0;
  double model_share = 1;
  Floats root = Floats();
};

// With a given share.
Blend blend_of(const data::Dataset& data, const Model& model, double share, Monitor& monitor);

// Each half of the rows is blended with the model in turn, and predicts the other half. The halves
// are contiguous, because in a time series scattered rows would leak into each other. The model is
// first blended in `others_share` with the correlations of which `others` is a root.
Blend validated_blend(const data::Dataset& data, const Model& model, const Floats& others,
                      double others_share, Monitor& monitor);

// The held-out loss of that blend, for each of several shares of the others.
Vector validated_losses(const data::Dataset& data, const Model& model, const Floats& others,
                        const Vector& others_shares, Monitor& monitor);

}  // namespace pgl::inference
