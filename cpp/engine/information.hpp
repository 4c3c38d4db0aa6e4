// How precisely the pseudo-likelihood knows each weight, from the edges that share a node with it.
#pragma once

#include "common/constants.hpp"
#include "engine/pseudo_likelihood.hpp"

namespace pgl::engine {

// For one row of data. A pseudo-likelihood counts each pair twice, so the variance of a weight is
// the sandwich slope_variance / curvature², not the inverse of the curvature.
struct Information {
  Vector curvature;
  Vector slope_variance;
};

// For the model's edges, or if there are `others` for those pairs. A weight's effect on a node's
// residual is taken net of the effects of that node's strongest edges, with which it competes.
Information information_of(const Floats& root, const QuadraticModel& model, double ridge,
                           const Graph* others, Monitor& monitor,
                           Index n_competitors = kCompetitors);

}  // namespace pgl::engine
