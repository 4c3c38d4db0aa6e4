// What a solver is handed of a table. Whatever only some fits need is computed when it is asked
// for.
#pragma once

#include <memory>
#include <optional>

#include "common/status.hpp"
#include "data/em_step.hpp"
#include "data/root.hpp"

namespace pgl::data {

// It outlives the fit, and so does all that its functions return.
struct Source {
  std::shared_ptr<const Root> root;
  std::function<const Matrix&()> covariance = {};
  // The earlier half of the rows and the later. It is empty without enough rows.
  std::function<std::pair<const Source*, const Source*>()> halves = {};
  std::optional<Rows> rows = {};
  Standardisation standard = {};  // of those rows
  // False if the rows are discrete or had to be prepared, so that the model cannot hold exactly.
  bool is_plain = true;
};

// A source, and what its making has shown of the rows.
struct Reduced : Source {
  Flags
      collapsed;  // heavy tails have left next to none of these variances, and nothing else is set
  Vector location;
  double effective_samples = 0;
  double tail_dof = 0;  // zero without heavy tails
  Status status = Status::converged;
};

Source source_of(Matrix covariance, double n_samples, Monitor& monitor);

// By way of the covariance. `pairs` is as for an Estimate, and each row has this worth. The monitor
// must outlive the source.
Reduced reduce_to_covariance(const Rows& rows, const Survey& survey, ConstView pairs,
                             Settings settings, double worth, Monitor& monitor);

// The same without any covariance, unless a step comes to ask for one.
Reduced reduce_by_column(const Rows& rows, const Survey& survey, Settings settings, double worth,
                         Monitor& monitor);

}  // namespace pgl::data
