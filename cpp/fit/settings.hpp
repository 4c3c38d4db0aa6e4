#pragma once

#include <memory>
#include <optional>

#include "dense/model.hpp"
#include "inference/edge_rule.hpp"
#include "screen/pass.hpp"

namespace pgl::fit {

// Whatever is left empty is chosen from the data.
struct Settings : dense::Limits {
  inference::Sparsity sparsity;
  bool held_out = false;  // held-out rows choose the false discovery rate
  std::optional<Index> n_factors;
  std::optional<double> shrinkage;    // the share taken off each correlation
  std::optional<dense::Model> start;  // its family is not used
  std::shared_ptr<const screen::TileSharer> sharer;

  [[nodiscard]] bool allows_precision() const {
    return family.side.value_or(Side::precision) == Side::precision;
  }
  // Matched moments fit the square of a quadratic or more, in the adjacency, and have no ridge.
  [[nodiscard]] bool allows_moments() const {
    const int degree = family.degree.value_or(4);
    return family.side.value_or(Side::covariance) == Side::covariance && !rules.laplacian &&
           !shrinkage && degree >= 4 && degree % 2 == 0;
  }
  // Whether only the dense methods can fit what is asked for.
  [[nodiscard]] bool needs_dense() const { return !allows_precision() && !allows_moments(); }
};

struct Proposal;

// What every stage of one fit is given.
struct Job {
  const Settings& settings;
  Monitor& monitor;
  // It is shown each assessed proposal that could be the result, should the rest be broken off.
  std::function<void(const Proposal&)> offer = [](const Proposal& /*unused*/) {};

  // The rule for the edges of a proposal. A given penalty, count or rate is applied to the winner.
  [[nodiscard]] inference::Sparsity tests() const { return {{}, {}, {}, settings.sparsity.strict}; }
};

}  // namespace pgl::fit
