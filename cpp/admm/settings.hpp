// What the paper's solver takes and returns, all in the data's own units.
#pragma once

#include <optional>
#include <vector>

#include "common/status.hpp"
#include "linalg/types.hpp"

namespace pgl::admm {

// An empty setting is chosen from the data.
struct Settings {
  double rho = 0.01;            // weight of ‖S‖₁
  std::optional<double> eta;    // weight of ‖S‖²/2
  std::optional<double> delta;  // bound on ‖ΘS − SΘ‖
  std::optional<double> beta;   // first ADMM penalty of both inner loops
  std::optional<double> ridge;  // weight of tr Θ
  bool reweight = false;        // whether each weight's share of ‖S‖₁ follows its size
  double tol = 0.05;            // bound on the relative residuals
  int max_iter = 500;           // rounds of the alternation
  int max_inner_iter = 50;      // steps of each inner loop in one round
};

// Either part may be empty. The graph is symmetric and non-negative, in any scale.
struct Start {
  Matrix graph;
  Matrix precision;
};

// One entry per round.
struct History {
  std::vector<double> objective;
  std::vector<double> primal_residual;
  std::vector<double> dual_residual;
};

struct Solution {
  Matrix graph;  // in the paper's feasible set, so every degree is at least 1
  Matrix precision;
  Matrix covariance;
  Status status = Status::iteration_limit;
  double rho = 0;
  double eta = 0;
  double delta = 0;
  double ridge = 0;
  History history;
};

}  // namespace pgl::admm
