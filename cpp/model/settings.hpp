#pragma once

#include <memory>
#include <optional>

#include "model/likelihood.hpp"

namespace pgl::scoring {

namespace sparse {
struct TileSharer;
}

// Up to this many nodes one start of the dense search is quicker than the sparse engine.
constexpr Index kFewNodes = 48;
// With more nodes than this every dense start is dear, and those with little hope are left out.
constexpr Index kManyNodes = 250;

// Whatever is left empty is chosen from the data.
struct Settings {
  FamilyLimits family;
  GraphRules rules;
  // At most one of these four sets the sparsity.
  std::optional<double> edge_price;  // in deviance
  std::optional<Index> n_edges;
  std::optional<double> rate;  // of false discoveries
  bool strict = false;         // the criterion's price, however the model fits
  std::optional<bool> node_scales;
  std::optional<Index> n_factors;
  std::optional<double> shrinkage;  // the share taken off each correlation
  std::optional<Model> start;       // its family is not used
  bool trust_start = false;  // no other is tried, and its edges are kept until n_edges moves them
  std::shared_ptr<const sparse::TileSharer> sharer;

  [[nodiscard]] bool fixes_price() const { return edge_price || n_edges || strict; }
};

}  // namespace pgl::scoring
