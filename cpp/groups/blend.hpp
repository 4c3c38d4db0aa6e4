// Where the model is only an approximation, each table's covariance is a blend of its model, the
// pooled correlations and its own sample's. Held-out rows choose the shares.
#pragma once

#include "fit/proposal.hpp"
#include "groups/tables.hpp"
#include "inference/blend.hpp"

namespace pgl::groups {

class Blends {
 public:
  // The shared model's data are the rows of the `pooled` tables together.
  Blends(const Tables& tables, const std::vector<Index>& pooled, const fit::Proposal& shared,
         const std::vector<fit::Proposal>& own, Monitor& monitor);

  [[nodiscard]] const inference::Blend& of_shared() const { return pooled_; }
  [[nodiscard]] inference::Blend of(Index k) const;

 private:
  [[nodiscard]] double pooled_share(const std::vector<Index>& pooled) const;
  // A root of the correlations of the fold that a table is not in, in that table's order.
  [[nodiscard]] Floats others_of(Index k) const;

  const Tables& tables_;
  const std::vector<fit::Proposal>& own_;
  Monitor& monitor_;
  // The pooled tables are dealt to two folds, so that no table is validated beside its own rows.
  std::vector<data::Source> folds_;
  std::vector<int> other_fold_;  // for each table, or −1 if it borrows nothing
  inference::Blend pooled_;
};

}  // namespace pgl::groups
