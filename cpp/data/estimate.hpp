// The covariance of rows with gaps, weights or heavy tails, and what those rows are worth.
#pragma once

#include "common/status.hpp"
#include "data/em_step.hpp"

namespace pgl::data {

class Estimate {
 public:
  // Every node must vary. `pairs` is from count_pairs() and positive, or empty if there is no gap.
  Estimate(const Rows& rows, const Survey& survey, ConstView pairs, Settings settings,
           Monitor& monitor);

  // What these rows add to the covariance, in the data's units. Over all rows, it is the
  // covariance: positive semidefinite, since each gap adds its mean and its own covariance.
  [[nodiscard]] Matrix part(Span span, Monitor& monitor) const;

  Flags collapsed;  // if any column has, nothing else is estimated
  Vector location;
  Matrix covariance;
  double effective_samples = 0;
  Vector node_samples;  // the most that `effective_samples` can be, for the gaps of each node
  double tail_dof = 0;  // zero without heavy tails
  Status status = Status::converged;

 private:
  [[nodiscard]] Matrix in_data_units(Matrix scatter) const;

  EmStep step_;
  Vector mean_;
  Matrix precision_;  // of the guide; empty if there is no gap to fill
  Vector trust_;
};

}  // namespace pgl::data
