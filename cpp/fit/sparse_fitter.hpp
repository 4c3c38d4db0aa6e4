// The fitter of the precision side: the pseudo-likelihood of D (I − S + β S²) D.
#pragma once

#include "engine/joint_fit.hpp"
#include "fit/proposal.hpp"

namespace pgl::fit {

engine::QuadraticModel quadratic_of(const Estimate& estimate);

// The ridge that every fit to so many rows has. It is a multiple of the variance that a typical
// node's neighbours leave it, so that it means the same for smooth and for noisy tables.
//
// That variance is first taken from the start, where it includes the start's own ridge. For nearly
// collinear columns this is far too much, so the ridge follows the fitted variances down.
class PriorRidge {
 public:
  PriorRidge(const screen::Screen& screen, double n_samples);
  explicit PriorRidge(double fixed) : first_(fixed) {}

  [[nodiscard]] double at(const Estimate& estimate) const;

 private:
  double first_;
  std::optional<double> multiple_;
};

class SparseFitter : public Fitter {
 public:
  SparseFitter(GraphRules rules, PriorRidge prior_ridge, const Job& job,
               engine::Anchors anchors = {})
      : rules_(std::move(rules)),
        job_(job),
        prior_ridge_(prior_ridge),
        anchors_(std::move(anchors)) {}

  [[nodiscard]] Estimate refit(const Dataset& data, Estimate start,
                               double least_gain) const override;
  // With a lasso on the pairs of `lasso`, at the estimate's β.
  [[nodiscard]] Estimate with_lasso(const Dataset& data, Estimate start, const Graph& lasso,
                                    double least_gain) const;
  [[nodiscard]] engine::ScoreTests score(const Dataset& data, const Estimate& estimate,
                                         const Graph& pool,
                                         const engine::Hurdle& hurdle) const override;
  [[nodiscard]] Description describe(const Dataset& data, const Estimate& estimate) const override;

  [[nodiscard]] double ridge_of(const Estimate& estimate) const {
    return std::max(prior_ridge_.at(estimate), estimate.ridge());
  }

 protected:
  // Fits the weights, drops those at zero, and tests the rest.
  [[nodiscard]] virtual Estimate minimised(const Dataset& data, Estimate estimate,
                                           const engine::JointPlan& plan) const;

  GraphRules rules_;
  Job job_;

 private:
  [[nodiscard]] engine::JointPlan plan_for(const Dataset& data, const Estimate& estimate,
                                           double least_gain) const;
  Status refit_as_laplacian(const Dataset& data, const Estimate& estimate,
                            engine::QuadraticModel& model) const;

  PriorRidge prior_ridge_;
  engine::Anchors anchors_;
};

// That of a proposal on the precision side.
inline const SparseFitter& sparse_fitter_of(const Proposal& proposal) {
  return dynamic_cast<const SparseFitter&>(*proposal.fitter);
}

}  // namespace pgl::fit
