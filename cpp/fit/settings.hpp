#pragma once

#include <memory>
#include <optional>
#include <string>

#include "dense/model.hpp"
#include "inference/edge_rule.hpp"
#include "screen/pass.hpp"

namespace pgl::fit {

// The loss that a model was fitted by: the pseudo-likelihood, matched moments or the likelihood.
enum class Method : std::uint8_t { sparse, moments, dense };

// What the fit to a whole table decided. A resample has the table's noise and its own, so no model
// would pass its test there, and it must not decide these again.
struct Precedent {
  Method method = Method::sparse;
  double misspecification = 0;
};

// Whatever is left empty is chosen from the data.
struct Settings : dense::Limits {
  inference::Sparsity sparsity;
  std::optional<Index> n_factors;
  std::optional<dense::Model> start;  // its family is not used
  std::optional<Precedent> precedent;
  bool has_factor = false;  // `n_factors` comes from the preparation, and does not rule out a blend
  std::shared_ptr<const screen::TileSharer> sharer;
  // If the data chooses the signs: the same with signed weights, and with non-negative ones.
  std::shared_ptr<const Settings> with_signs;
  std::shared_ptr<const Settings> without_signs;
  bool has_open_signs = false;  // these are one of those two
  // If memory is too short for the dense methods, the message with which they end the fit.
  std::string memory_error;

  [[nodiscard]] bool allows(Method method) const {
    if (precedent) return method == precedent->method;
    if (method == Method::sparse) return family.side.value_or(Side::precision) == Side::precision;
    // Matched moments fit the square of a quadratic or more, in the adjacency.
    const int degree = family.degree.value_or(4);
    return method == Method::dense || (family.side.value_or(Side::covariance) == Side::covariance &&
                                       !rules.laplacian && degree >= 4 && degree % 2 == 0);
  }
  [[nodiscard]] bool needs_dense() const {
    return !allows(Method::sparse) && !allows(Method::moments);
  }
};

struct Proposal;

// What every step of one fit is given.
struct Job {
  const Settings& settings;
  Monitor& monitor;
  // It is shown the best proposal so far, which is the result should time run out.
  std::function<void(const Proposal&)> offer = [](const Proposal& /*unused*/) {};

  // The criterion of the incumbent. A challenger stops once it cannot get there.
  double to_beat = HUGE_VAL;

  // For a contest within a challenger, whose winners are not yet the best so far.
  [[nodiscard]] Job unseen() const {
    Job found{settings, monitor};
    found.to_beat = to_beat;
    return found;
  }
  [[nodiscard]] bool may_choose_signs() const { return settings.with_signs != nullptr; }
  [[nodiscard]] Job with_signs(bool is_signed) const {
    if (!may_choose_signs()) return *this;
    return {is_signed ? *settings.with_signs : *settings.without_signs, monitor, offer, to_beat};
  }
};

}  // namespace pgl::fit
