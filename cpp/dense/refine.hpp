// Fisher scoring: lowers deviance + penalty × (edges + degree) from a given model.
#pragma once

#include "common/monitor.hpp"
#include "dense/stepwise.hpp"
#include "inference/goodness.hpp"
#include "inference/penalties.hpp"

namespace pgl::dense {

using inference::Goodness;
using inference::Penalties;

struct Stage {
  Penalties penalties;
  double softness = 0;
  int steps = 0;
  // Ends when a step gains less than this much deviance per parameter, or this share of it all.
  double least_gain = 0;
  double least_share = 0;
  // While the fit is poor nearly every pair looks significant. Raising the penalty with the
  // dispersion keeps the graph sparse until its strong edges are right.
  bool anneal = false;
  bool settle_edges = true;  // it cannot end while a step would change the set of edges
  bool grow = true;
  bool choose_family = true;
  // Too few edges leave a misfit that a filter of high degree would chase without end. With this,
  // as in a quasi-likelihood, the penalty of a degree and the stopping test rise with the
  // dispersion.
  bool dispersed = false;
  bool exact = false;  // use the explicit Hessian wherever it is affordable
};

struct Fit {
  Model model;
  Evaluation evaluation;
  Goodness goodness;
  Vector wald;           // each edge's squared z-score, as the last step saw it
  bool settled = false;  // the last step promised less than the stage's least gain
  bool stiff = false;    // conjugate gradients ran out of products
  bool out_of_steps = false;

  [[nodiscard]] double criterion(const Penalties& penalties) const {
    return evaluation.deviance + penalties.of(model.complexity());
  }
};

// Owns the N × N buffers of a scoring step.
class Refiner {
 public:
  Refiner(Index n, const GraphRules& rules, const FamilyLimits& limits, linalg::Eigensolver& solver,
          Monitor& monitor);

  Fit refine(const Sample& sample, Model model, const Stage& stage);

  // The model's edges, and the `most` other pairs with the best score tests.
  StepProblem scored_pairs(const Sample& sample, const Model& model, Index most);

  Likelihood& likelihood() { return likelihood_; }

 private:
  bool choose_family(const Stage& stage, Fit& fit);
  StepProblem pose(const Stage& stage, const Model& model, double penalty);
  Step solve(const StepProblem& problem, const Stage& stage, double enough);
  bool line_search(const Sample& sample, const StepProblem& problem, const Step& step,
                   const Penalties& penalties, Fit& fit);

  const FamilyLimits& limits_;
  Monitor& monitor_;
  Likelihood likelihood_;
  Quadratic quadratic_;
};

}  // namespace pgl::dense
