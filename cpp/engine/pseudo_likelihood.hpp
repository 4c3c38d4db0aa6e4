// The pseudo-likelihood of the precision D P D, where P = I − S + β S².
//
// With Z the root times D, Y = Z P and θ the diagonal of P, each node given the rest has the loss
//     (‖Y_i‖² + ridge × q_i) / (2 θ_i) − ½ log θ_i − log d_i.
// q_i = θ_i² d_i² + Σ_j S_ij² d_j² is what adding I to the correlations would add to ‖Y_i‖², but
// for the terms of S². A gradient takes three sparse products and two sampled ones.
#pragma once

#include "common/monitor.hpp"
#include "engine/local_grams.hpp"
#include "linalg/strips.hpp"

namespace pgl::engine {

struct QuadraticModel {
  Graph graph;        // S
  Vector log_scales;  // log d
  double beta = 0;
};

class PseudoLikelihood {
 public:
  PseudoLikelihood(const Floats& root, Monitor& monitor) : root_(root), monitor_(monitor) {}

  // Returns the loss, which is infinite if some θ is not positive, and fills in the gradient.
  // `others` are pairs outside the graph whose slopes are wanted too.
  double evaluate(const Shift& shift, const Vector& log_scales, double beta, double ridge,
                  const Graph& others = {});

  // The same from grams that were planned for this graph.
  double evaluate(const Shift& shift, const Vector& log_scales, double beta, double ridge,
                  LocalGrams& grams);

  [[nodiscard]] const Floats& root() const { return root_; }

  bool needs_by_beta = true;  // at β = 0, the rest takes a third of the time

  Vector by_weight;
  Vector by_log_scale;
  double by_beta = 0;
  Vector by_other;

 private:
  ResidualTerms terms_of_rows(const Shift& shift, const Vector& scales, double beta,
                              const Eigen::ArrayXd& inverse_theta, const Graph& others);
  // Adds the terms of θ and of the ridge to those of terms_of(scales, 1 / θ).
  template <class Terms>
  double completed(const Shift& shift, const Vector& log_scales, double beta, double ridge,
                   const Terms& terms_of);

  const Floats& root_;
  Monitor& monitor_;
  linalg::StripPass<float> pass_;
};

}  // namespace pgl::engine
