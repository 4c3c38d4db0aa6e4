// The projection onto the feasible set {S = Sᵀ, S ≥ 0, diag S = 0, S1 ≥ 1}, through its dual.
#pragma once

#include <cstdint>

#include "linalg/types.hpp"

namespace pgl::admm {

// An approximate projection removes nearly all of the error that the last call's shifts have at the
// new point. In a loop that settles, it becomes exact.
enum class Accuracy : std::uint8_t { rough, exact };

// The projection of a symmetric A is Sᵢⱼ = max(Aᵢⱼ + yᵢ + yⱼ, 0), with one shift yᵢ ≥ 0 per node,
// zero unless that node's degree is exactly 1. The shifts are found by exact coordinate ascent
// and kept from call to call, so a point near the last one costs about two passes over A.
class FeasibleSet {
 public:
  explicit FeasibleSet(Index n);

  // `point` must be symmetric; its diagonal is overwritten.
  void project(Matrix& point, Matrix& out, Accuracy accuracy = Accuracy::exact);

 private:
  bool solve(const Matrix& point, double degree, Accuracy accuracy, Matrix& out);
  double sweep(const Matrix& point, double degree, bool renew);
  void gather(const Matrix& point, Index j);
  void shortlist(Index j);
  double write(const Matrix& point, double degree, Matrix& out);

  Vector shifts_;
  Vector earlier_shifts_;
  Vector scratch_;
  MatrixOf<std::int32_t> shortlists_;  // column j: the nodes that j is, or nearly is, linked to
  Eigen::VectorXi lengths_;            // n stands for all nodes, in order
  double margin_ = 0;  // how far below zero an entry may be and still be shortlisted
};

// Projects onto the ellipsoid Σ WᵢⱼXᵢⱼ² ≤ radius², as X / (1 + μW). `multiplier` is μ, and a guess.
void project_onto_ellipsoid(const Matrix& weights, double radius, double& multiplier,
                            Matrix& point);

// Removes what rounding left: afterwards the graph is exactly symmetric and no degree is below 1.
void make_exactly_feasible(Matrix& graph);

}  // namespace pgl::admm
