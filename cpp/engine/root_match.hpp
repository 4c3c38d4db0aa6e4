// Least squares between the filter floor + S + S² and the square root of a covariance. Both are
// scaled by the root's diagonal, so that all entries are about equally noisy. The model is then
//     T = diag(floor / γ) + W + W diag(γ) W,
// where γ is a multiple of that diagonal, and S = γ^(1/2) W γ^(1/2). The loss costs the sum of the
// squared degrees, however many rows there are.
#pragma once

#include "common/monitor.hpp"
#include "graph/shift.hpp"

namespace pgl::engine {

struct RootModel {
  Graph graph;   // W
  Vector gains;  // γ
  double floor = 0;
};

struct RootSlopes {
  Vector squares;  // of each row's differences, whose sum is twice the loss
  Vector by_weight;
  double by_log_gain = 0;  // of all nodes at once
  double by_floor = 0;
};

// `entries` holds T, whose diagonal is 1, and which is taken to be 0 at any pair that is not there.
RootSlopes root_slopes(const Shift& entries, const RootModel& model, Monitor& monitor);

// The diagonal of the loss's Gauss-Newton matrix, for the weights.
Vector root_curvatures(const RootModel& model);

// Fits the model's weights, each with the sign that it has in `signs`.
// `error` is the standard error of an entry. Under a lasso the gains are held, as they would
// otherwise let the weights shrink to escape it.
void fit_root(const Shift& entries, double error, const Graph& signs, double lasso,
              RootModel& model, Monitor& monitor);

}  // namespace pgl::engine
