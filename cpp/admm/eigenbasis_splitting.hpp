// The iteration behind both kinds of GSR.
#pragma once

#include "admm/projection.hpp"
#include "linalg/dense.hpp"

namespace pgl::admm {

// ADMM between the feasible set and a term that is element-wise in the covariance's eigenbasis,
// as every weighted commutator is. Unlike a linearised step, it is not slowed by C's conditioning.
class EigenbasisSplitting {
 public:
  explicit EigenbasisSplitting(const Matrix& basis)
      : basis_(basis),
        graph_(Matrix::Constant(basis.rows(), basis.rows(), 1 / double(basis.rows() - 1))),
        dual_(Matrix::Zero(basis.rows(), basis.rows())),
        previous_(basis.rows(), basis.rows()),
        commuting_(basis.rows(), basis.rows()),
        work_(basis.rows(), basis.rows()),
        feasible_set_(basis.rows()) {
    graph_.diagonal().setZero();
  }

  // shrink(UᵀXU) applies the commutator's proximal map in place; `thresholds` is the step times
  // the ℓ₁ weights.
  template <class Shrink, class Thresholds>
  void iterate(const Shrink& shrink, const Thresholds& thresholds, Accuracy accuracy) {
    using linalg::Op;
    commuting_ = graph_ - dual_;
    linalg::multiply(Op::plain, commuting_, Op::plain, basis_, work_);
    linalg::multiply_symmetric(Op::transposed, basis_, Op::plain, work_, commuting_);
    shrink(commuting_);
    linalg::multiply(Op::plain, basis_, Op::plain, commuting_, work_);
    linalg::multiply_symmetric(Op::plain, work_, Op::transposed, basis_, commuting_);
    dual_ += kRelaxation * commuting_ + (1 - kRelaxation) * graph_;
    work_ = dual_.array() - thresholds;
    previous_.swap(graph_);
    feasible_set_.project(work_, graph_, accuracy);
    dual_ -= graph_;
  }

  void restart_from(const Matrix& graph) { graph_ = graph; }
  // To be called when the step is multiplied by `factor`.
  void rescale_dual(double factor) { dual_ *= factor; }

  [[nodiscard]] const Matrix& graph() const { return graph_; }
  [[nodiscard]] double gap() const { return (commuting_ - graph_).norm(); }
  [[nodiscard]] double movement() const { return (graph_ - previous_).norm(); }

 private:
  // Over-relaxation: values towards 2 converge sooner and oscillate more.
  static constexpr double kRelaxation = 1.6;

  const Matrix& basis_;
  Matrix graph_;
  Matrix dual_;
  Matrix previous_;
  Matrix commuting_;
  Matrix work_;
  FeasibleSet feasible_set_;
};

}  // namespace pgl::admm
