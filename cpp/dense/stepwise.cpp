#include "dense/stepwise.hpp"

#include <numeric>
#include <stdexcept>
#include <vector>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::dense {
namespace {

using linalg::Op;

// Entries per variable in a pass: the sign constraints could otherwise cause a cycle.
constexpr int kMaxEntries = 2;

// The Hessian swept on the active variables A, with C the others:
//     [ −H_AA⁻¹        H_AA⁻¹ H_AC            ]
//     [  H_CA H_AA⁻¹   H_CC − H_CA H_AA⁻¹ H_AC ]
// Its diagonal has every Wald and score test, and a variable changes sides by a rank-one update.
class Tableau {
 public:
  Tableau(const StepProblem& problem, const Matrix& hessian, double damping)
      : problem_(problem),
        active_(problem.value.array() != 0 || !(problem.bounded || problem.penalty.array() > 0)) {
    std::vector<Index> in;
    std::vector<Index> out;
    for (Index e = 0; e < problem.size(); ++e) (active_(e) ? in : out).push_back(e);
    Matrix inverse = hessian(in, in);
    invert_with_ridge(inverse, problem.diagonal(in), damping);
    const Matrix cross = hessian(in, out);
    Matrix slopes(cross.rows(), cross.cols());
    linalg::multiply(Op::plain, inverse, Op::plain, cross, slopes);
    Matrix rest = hessian(out, out);
    rest.diagonal() += damping * problem.diagonal(out);
    linalg::multiply(Op::transposed, cross, Op::plain, slopes, rest, -1, 1);
    table_.resize(problem.size(), problem.size());
    table_(in, in) = -inverse;
    table_(in, out) = slopes;
    table_(out, in) = slopes.transpose();
    table_(out, out) = rest;

    const Vector descent = problem.descent(in);
    state_.resize(problem.size());
    state_(in) = problem.value(in) + inverse.lazyProduct(descent);
    state_(out) = problem.descent(out) - slopes.transpose().lazyProduct(descent);
  }

  // Moves variables until none gains at `share` of its penalty.
  void select(double share) {
    Eigen::ArrayXi entries = Eigen::ArrayXi::Zero(problem_.size());
    for (;;) {
      Index chosen = weakest(share);
      if (chosen < 0) chosen = strongest(share, entries);
      if (chosen < 0) return;
      entries(chosen) += active_(chosen) ? 0 : 1;
      sweep(chosen);
    }
  }

  [[nodiscard]] Step step() const {
    Step result;
    result.change = active_.select(state_, 0.0).matrix() - problem_.value;
    result.variance = active_.select(-table_.diagonal(), problem_.diagonal.cwiseInverse());
    return result;
  }

 private:
  // The change in loss if variable e changes sides; negative where its sign is forbidden.
  [[nodiscard]] double effect(Index e) const {
    const double size = state_(e) * state_(e) / (2 * std::abs(table_(e, e)));
    return problem_.bounded(e) && state_(e) < 0 ? -size : size;
  }

  [[nodiscard]] Index weakest(double share) const {
    Index chosen = -1;
    double least = 0;
    for (Index e = 0; e < problem_.size(); ++e) {
      if (!active_(e)) continue;
      const double margin = effect(e) - share * problem_.penalty(e);
      if (margin < least) {
        least = margin;
        chosen = e;
      }
    }
    return chosen;
  }

  [[nodiscard]] Index strongest(double share, const Eigen::ArrayXi& entries) const {
    Index chosen = -1;
    double most = 0;
    for (Index e = 0; e < problem_.size(); ++e) {
      if (active_(e) || entries(e) >= kMaxEntries) continue;
      if (!(table_(e, e) > (1 / kWorstCondition) * problem_.diagonal(e))) continue;
      const double margin = effect(e) - share * problem_.penalty(e);
      if (margin > most) {
        most = margin;
        chosen = e;
      }
    }
    return chosen;
  }

  void sweep(Index k) {
    const Index size = problem_.size();
    const Vector column = table_.col(k);
    const double pivot = column(k);
    const double turn = active_(k) ? -1.0 : 1.0;
    linalg::parallel_for(size, size, [&](Index j) {
      double* const target = table_.col(j).data();
      const double* const source = column.data();
      const double multiple = source[j] / pivot;
      for (Index i = 0; i < size; ++i) target[i] -= multiple * source[i];
    });
    table_.col(k) = column * (turn / pivot);
    table_.row(k) = column.transpose() * (turn / pivot);
    table_(k, k) = -1 / pivot;
    const double moved = state_(k) / pivot;
    state_ -= moved * column;
    state_(k) = turn * moved;
    active_(k) = !active_(k);
  }

  const StepProblem& problem_;
  Flags active_;
  Matrix table_;
  Vector state_;  // an active variable's new value; another's remaining descent
};

}  // namespace

void invert_with_ridge(Matrix& matrix, const Vector& scale, double ridge) {
  const Vector diagonal = matrix.diagonal();
  for (; ridge < 1e6; ridge = 100 * ridge + 1e-14) {
    matrix.diagonal() = diagonal + ridge * scale;
    if (linalg::cholesky(matrix)) {
      linalg::invert_from_cholesky(matrix);
      return;
    }
    for (Index j = 0; j < matrix.cols(); ++j) {
      matrix.col(j).tail(matrix.rows() - j - 1) = matrix.row(j).tail(matrix.rows() - j - 1);
    }
  }
  throw std::runtime_error("the Fisher information is not finite");
}

Step stepwise_step(const StepProblem& problem, const Matrix& hessian, double damping) {
  Tableau tableau(problem, hessian, damping);
  tableau.select(kWorkingShare);
  tableau.select(1);
  Step step = tableau.step();
  step.gain = step.change.dot(problem.descent - hessian.lazyProduct(step.change) / 2);
  return step;
}

}  // namespace pgl::dense
