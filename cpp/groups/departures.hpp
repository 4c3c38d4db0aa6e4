// How far each table's weights lie from the shared ones, and how much of that is noise.
#pragma once

#include "engine/pseudo_likelihood.hpp"
#include "fit/proposal.hpp"
#include "groups/tables.hpp"

namespace pgl::groups {

// A row for each pair and a column for each table, in the units of the shared weights.
struct Departures {
  // Each table's unshrunk weights, by one Newton step for each pair alone.
  Eigen::ArrayXXd weights;
  // One over their variances, and 0 where a table lacks a node of the pair.
  Eigen::ArrayXXd precisions;
  // The curvatures of the table's loss, in the table's own units.
  Eigen::ArrayXXd curvatures;

  // Each pair's weight, as a mean by the precisions.
  [[nodiscard]] Eigen::ArrayXd means() const {
    return (precisions * weights).rowwise().sum() / precisions.rowwise().sum().max(kRounding);
  }
};

// A table's model, with the factor that turns a shared weight into its own.
struct TableModel {
  engine::QuadraticModel model;
  double gain = 1;
  // By the first factor its slopes are noisier than those of independent Gaussian rows, as its two
  // halves show. By the second, those of pairs that are no edges are larger, misfit included.
  double noise = 1;
  double dispersion = 1;
};

std::vector<TableModel> models_under(const Tables& tables, const fit::Estimate& shared,
                                     double ridge);

Departures departures_of(const Tables& tables, const std::vector<TableModel>& models, double ridge,
                         const Graph& pairs);

}  // namespace pgl::groups
