// Fits to most of the rows, scored on the rest.
#pragma once

#include <vector>

#include "polish/context.hpp"
#include "select/estimate.hpp"
#include "select/screen.hpp"

namespace pgl::scoring {

struct Trial {
  double edge_price = 0;
  double shrinkage = 0;  // the share taken off each correlation before the fit
  int degree = 0;
  Index n_factors = 0;
  bool screened = false;
  double n_edges = 0;  // the mean over the folds
  double loss = 0;     // per held-out row
};

Matrix shrunk(Matrix covariance, double shrinkage);

Screen screen_of(Context& context, ConstView covariance, double n_samples);

// The final stage, at the trial's price and with its family held. It refers to `screen`.
Stage stage_for(const Trial& trial, Prices prices, const Screen& screen);

class Folds {
 public:
  Folds(Context& context, ConstView covariance, double n_samples);

  // For each fold, a model of the lowest degree from the strong edges of its own screen.
  std::vector<Estimate> screened_starts(Index n_factors, double cut);

  // For each fold, what a brief search of its own finds, in the family of `like`.
  std::vector<Estimate> searched_starts(const Estimate& like);

  [[nodiscard]] std::vector<Estimate> copies_of(const Estimate& estimate) const {
    return {folds_.size(), estimate};
  }

  // Refits each fold's estimate with the trial's settings, and fills in the trial's results.
  void score(Trial& trial, std::vector<Estimate>& fits);

  [[nodiscard]] Index n_nodes() const { return covariance_.rows(); }
  [[nodiscard]] double n_samples() const { return n_samples_; }

 private:
  template <class Start>
  std::vector<Estimate> starts(Index n_factors, const Start& start);
  [[nodiscard]] Matrix training(const Fold& fold) const;

  Context& context_;
  Eigen::Ref<const Matrix> covariance_;
  double n_samples_;
  std::vector<Fold> folds_;
  std::vector<Screen> screens_;  // of each fold's training rows
};

}  // namespace pgl::scoring
