// One step of expectation-maximisation for the mean and scatter of rows with gaps, weights and
// heavy tails. It works on columns that are standardised by the survey.
#pragma once

#include <optional>

#include "data/survey.hpp"
#include "data/tails.hpp"

namespace pgl::data {

struct Settings {
  bool centred = false;  // the mean is known to be zero
  bool heavy_tails = false;
  std::optional<double> tail_dof;  // estimated if empty
};

// What the iteration moves.
struct State {
  Vector mean;
  Matrix scatter;
  Tails tails;  // the trust that each row had in `mean` and `scatter`
};

// The Gaussian under which the gaps are filled and the distances measured.
struct Guide {
  Vector mean;
  Matrix factor;  // Cholesky's, of the scatter after shrinking
  Matrix precision;

  // factor⁻¹ matrix factor⁻ᵀ
  [[nodiscard]] Matrix whiten(Matrix symmetric) const;
};

// Weighted sums over rows, about the guide's mean.
struct Sums {
  Vector first;
  Matrix second;  // includes `doubt`
  Matrix doubt;   // the covariance of the gaps, given the rest of their rows
};

class EmStep {
 public:
  // The guide's correlations are the state's over 1 + ridge.
  EmStep(Rows rows, Survey survey, Settings settings, double ridge);

  // Independent columns, and equal trust.
  [[nodiscard]] State start() const;
  // Empty if the state's scatter is not positive definite even with the ridge.
  [[nodiscard]] std::optional<Guide> guide(const State& state) const;
  [[nodiscard]] State next(const State& state, const Guide& guide, Monitor& monitor) const;
  [[nodiscard]] Sums sum(const Guide& guide, const Vector& trust, Span span,
                         Monitor& monitor) const;

  // The columns whose variance is on its way to zero. With heavy tails that is the fate of one
  // whose values are nearly all equal.
  [[nodiscard]] Flags collapsed(const State& state) const;

  [[nodiscard]] const Survey& survey() const { return survey_; }
  [[nodiscard]] const Settings& settings() const { return settings_; }
  // A value is origin + unit × its standardised form.
  [[nodiscard]] const Vector& origin() const { return origin_; }
  [[nodiscard]] const Vector& unit() const { return unit_; }

 private:
  void standardise(Index first, const Vector& mean, Matrix& chunk) const;
  [[nodiscard]] Distances measure(const State& state, const Guide& guide, Monitor& monitor) const;

  Rows rows_;
  Survey survey_;
  Settings settings_;
  double ridge_;
  Vector origin_;
  Vector unit_;
};

}  // namespace pgl::data
