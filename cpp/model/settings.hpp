#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "model/likelihood.hpp"

namespace pgl::scoring {

// Some of the rows: their covariance, and their share of the samples.
struct Fold {
  Matrix covariance;
  double n_samples = 0;
};

// Whatever is left empty is chosen from the data.
struct Settings {
  FamilyLimits family;
  GraphRules rules;
  std::optional<double> edge_price;  // in deviance
  std::optional<Index> n_edges;
  std::optional<bool> node_scales;
  std::optional<Index> n_factors;
  std::optional<bool> held_out;  // needs folds
  std::optional<double> shrinkage;
  // Where there are rows: splits them into so many parts, and returns the first `count`.
  std::function<std::vector<Fold>(int parts, int count)> folds;
  std::optional<Model> start;  // its family is not used
  bool trust_start = false;    // no other is tried, and its edges are kept until n_edges moves them
};

}  // namespace pgl::scoring
