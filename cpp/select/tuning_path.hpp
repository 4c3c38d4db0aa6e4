// A line of models that are scored on held-out rows, each warm-started from the best before it.
#pragma once

#include <vector>

#include "select/folds.hpp"

namespace pgl::scoring {

// The shrinkage to try first.
double usual_shrinkage(double n_samples);

class TuningPath {
 public:
  // Scores `first` from these starts, one for each fold. Every trial is added to `table`.
  // `edge_charge` is the held-out deviance that each edge must save.
  TuningPath(Context& context, Folds& folds, std::vector<Trial>& table, const Trial& first,
             std::vector<Estimate> starts, double edge_charge);

  // Each moves one setting for as long as that gains, unless the user has fixed it.
  void tune_price();
  void tune_shrinkage();
  void tune_factors(Index paid_for);  // by the criterion on all rows
  void tune_degree();

  [[nodiscard]] double cost() const { return cost_of(trial()); }
  // The least over all its trials, with so much of the charge per edge refunded.
  [[nodiscard]] double least_cost(double refund) const;
  [[nodiscard]] Index best() const { return best_; }  // its row in the table
  [[nodiscard]] const Trial& trial() const { return table_[best_]; }
  [[nodiscard]] const std::vector<Estimate>& fits() const { return fits_; }

 private:
  [[nodiscard]] double cost_of(const Trial& trial) const;
  [[nodiscard]] bool tried(const Trial& trial) const;
  bool attempt(Trial trial);
  template <class Move>
  bool follow(const Move& move);

  Context& context_;
  Folds& folds_;
  std::vector<Trial>& table_;
  double edge_charge_;
  std::vector<Estimate> fits_;  // the best trial's, one for each fold
  std::vector<Trial> own_;
  Index best_ = 0;
};

}  // namespace pgl::scoring
