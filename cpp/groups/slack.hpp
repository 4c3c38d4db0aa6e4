// Where the model is only an approximation, each table's covariance is a blend of its model, the
// pooled correlations and its own sample's. Held-out rows choose the shares.
#pragma once

#include "groups/own.hpp"
#include "groups/shared.hpp"
#include "inference/slack.hpp"

namespace pgl::groups {

class Slacks {
 public:
  Slacks(const Tables& tables, const Shared& shared, const OwnFits& own,
         const inference::Goodness& goodness, Monitor& monitor);

  [[nodiscard]] inference::Slack of_shared() const { return {pooled_share_, {}}; }
  [[nodiscard]] inference::Slack of(Index k) const;

 private:
  void choose_pooled_share();
  // The table's best slack beside each of these shares of the other tables' correlations.
  [[nodiscard]] std::vector<inference::Slack> validated(Index k,
                                                        const std::vector<double>& shares) const;

  const Tables& tables_;
  const Shared& shared_;
  const OwnFits& own_;
  Monitor& monitor_;
  bool is_needed_;
  // The pooled tables are dealt to two folds, so that no table is validated beside its own rows.
  std::vector<data::Source> folds_;
  std::vector<int> other_fold_;  // for each table, or −1 if it borrows nothing
  double pooled_share_ = 0;
};

}  // namespace pgl::groups
