// The correlations among the nodes that each node's residual depends on. With them a gradient of
// the pseudo-likelihood no longer reads the rows. That repays their cost in a fit of many steps, as
// among columns that are nearly collinear.
#pragma once

#include <optional>

#include "common/monitor.hpp"
#include "graph/shift.hpp"

namespace pgl::engine {

// Σ ‖Y_a‖² / 2θ_a and its derivatives, with θ held.
struct ResidualTerms {
  Vector power;    // ‖Y_a‖²
  Vector by_slot;  // a pair's two make the slope of its weight
  Vector by_log_scale;
  Vector by_diagonal;
  double by_beta = 0;
};

class LocalGrams {
 public:
  // For an adjacency with these pairs. Without `has_square`, β must stay 0. Empty if they would be
  // too large, or hardly quicker to read than rows of this depth.
  static std::optional<LocalGrams> planned(const Shift& shift, bool has_square, Index depth);

  // What `fill` costs, in gradients from the rows.
  [[nodiscard]] double cost(const Shift& shift) const;
  void fill(const Floats& root, Monitor& monitor);

  ResidualTerms terms(const Shift& shift, const Vector& scales, double beta,
                      const Eigen::ArrayXd& inverse_theta);

 private:
  // Calls visit(first slot, second slot, place in the ball) for each walk of two steps from a node.
  template <class Visit>
  void for_walks(const Shift& shift, Index a, const Visit& visit) const;

  // A node's ball lists itself, then its neighbours in the order of their slots, and then the rest.
  struct Starts {
    Index ball = 0;
    Index walks = 0;
    Index gram = 0;
  };
  std::vector<Starts> starts_;
  std::vector<Node> balls_;
  std::vector<Node> walks_;
  Eigen::VectorXf grams_;
  // For each node of each ball: the entry of P, and G_a·Z_c.
  Vector entries_;
  Vector products_;
};

}  // namespace pgl::engine
