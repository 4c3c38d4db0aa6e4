// Where the model is only an approximation, its covariance is shrunk towards the sample's:
//     (1 − slack) × model + slack × C.
// C has a root, so the slack is a term of low rank, like the common factors.
#pragma once

#include <vector>

#include "data/dataset.hpp"
#include "graph/model.hpp"
#include "inference/goodness.hpp"

namespace pgl::inference {

struct SlackTrial {
  double share = 0;
  double loss = 0;  // log det Σ + tr(C Σ⁻¹) of the held-out rows, in the data's units
};

struct Slack {
  double share = 0;
  std::vector<SlackTrial> trials;
  // Among several tables, the model is first blended in this share with the correlations that they
  // have together. `pooled` is a root of those, in the dataset's order.
  double pooled_share = 0;
  Floats pooled = Floats();

  [[nodiscard]] double model_share() const { return (1 - share) * (1 - pooled_share); }
};

// Each half of the rows is blended with the model in turn, and predicts the other half. The halves
// are contiguous, because in a time series scattered rows would leak into each other. Without rows,
// the slack is the share of the misfit that is not noise, up to a half.
Slack choose_slack(const data::Dataset& data, const Model& model, const Goodness& goodness,
                   Monitor& monitor);

// The same from rows, for the model blended in each of these shares with the correlations of other
// tables, of which `others` is a root.
std::vector<Slack> slacks_beside(const data::Dataset& data, const Model& model,
                                 const Floats& others, const std::vector<double>& shares,
                                 Monitor& monitor);

// The same loss for the model alone, with the factors of `data`, on other rows.
double held_out_loss(const data::Dataset& data, const Model& model, const data::Source& rows,
                     Monitor& monitor);

}  // namespace pgl::inference
