// The exact method. Listed row by row, the gaps have a precision that is banded in blocks, and for
// independent rows block diagonal. One pass factors it. A pass back gives the means, and the
// covariance of the gaps in neighbouring rows by Takahashi's recursion.

#include <algorithm>

#include "linalg/dense.hpp"
#include "predict/conditional.hpp"

namespace pgl::predict {
namespace {

using linalg::Op;

class Elimination {
 public:
  Elimination(const TableModel& model, const Mask& gaps, Want want, Conditional& found)
      : model_(model), want_(want), found_(found), starts_{0}, places_(gaps.cols()) {
    for (Index t = 0; t < gaps.rows(); ++t) {
      for (Index column = 0; column < gaps.cols(); ++column) {
        if (gaps(t, column)) gaps_.push_back({t, column});
      }
      starts_.push_back(static_cast<Index>(gaps_.size()));
    }
    const Matrix pulls = model.pulls(found.filled);
    means_.resize(starts_.back());
    for (Index i = 0; i < means_.size(); ++i) means_(i) = -pulls(gaps_[i].row, gaps_[i].column);
  }

  // Makes the rows of P for the columns that are marked.
  void load(const Mask& needed) {
    Places columns;
    for (Index column = 0; column < needed.size(); ++column) {
      places_[column] = static_cast<Index>(columns.size());
      if (needed(column)) columns.push_back(column);
    }
    panel_ = model_.row.rows_of(columns, model_.monitor);
  }

  [[nodiscard]] bool has_gaps(Index row) const { return starts_[row + 1] > starts_[row]; }

  // No other gaps may lie within twice the model's reach of these rows.
  void solve(Index first, Index last) {
    first_ = first;
    last_ = last;
    factor();
    window_.resize(0, 0);
    const Index span = (want_ == Want::residuals ? 2 : 1) * model_.reach();
    for (Index t = last - 1; t >= first - span; --t) {
      model_.monitor.poll();
      if (t >= first) substitute(t);
      if (want_ == Want::deviations || want_ == Want::residuals) slide_window(t, span);
      if (want_ == Want::residuals) note_losses(t + model_.reach());
    }
  }

 private:
  struct Gap {
    Index row, column;
  };
  // A row's part of the factor: L on the diagonal, and L⁻¹ times the links to later gaps.
  struct Step {
    Matrix lower, links;
  };

  [[nodiscard]] Index start(Index row) const { return starts_[std::clamp(row, first_, last_)]; }
  [[nodiscard]] Index count(Index first, Index last) const { return start(last) - start(first); }

  // The precision between the gaps of a row, and so many gaps from `first` on.
  [[nodiscard]] Matrix block(Index row, Index first, Index width) const {
    Matrix found(count(row, row + 1), width);
    const Gap* const own = gaps_.data() + start(row);
    for (Index j = 0; j < width; ++j) {
      const double serial = model_.between(row, gaps_[first + j].row);
      const auto entries = panel_.col(gaps_[first + j].column);
      for (Index i = 0; i < found.rows(); ++i)
        found(i, j) = serial * entries(places_[own[i].column]);
    }
    return found;
  }

  void factor() {
    steps_.resize(last_ - first_);
    Matrix taken;  // from the precision of the next gaps, by those before them: a lower triangle
    for (Index t = first_; t < last_; ++t) {
      model_.monitor.poll();
      const Index own = count(t, t + 1), later = count(t + 1, t + 1 + model_.reach());
      auto& [lower, links] = steps_[t - first_];
      taken.conservativeResizeLike(Matrix::Zero(own + later, own + later));
      lower = block(t, start(t), own) - taken.topLeftCorner(own, own);
      links = block(t, start(t + 1), later) - taken.bottomLeftCorner(later, own).transpose();
      factor_or_refuse(lower);
      linalg::solve_lower(Op::plain, lower, links);
      linalg::solve_lower(Op::plain, lower, means_.segment(start(t), own));
      means_.segment(start(t + 1), later) -= links.transpose() * means_.segment(start(t), own);
      taken = taken.bottomRightCorner(later, later).eval();
      if (links.size() > 0) linalg::add_lower_gram(Op::transposed, links, taken);
      if (want_ == Want::densities) found_.wanted(t, 1) = linalg::log_det_from_cholesky(lower);
    }
  }

  void substitute(Index row) {
    const auto& [lower, links] = steps_[row - first_];
    auto own = means_.segment(start(row), lower.rows());
    own -= links * means_.segment(start(row + 1), links.cols());
    linalg::solve_lower(Op::transposed, lower, own);
    for (Index i = 0; i < own.size(); ++i)
      found_.filled(row, gaps_[start(row) + i].column) = own(i);
  }

  // Makes the window the covariance of the gaps in this row and the next `span` rows.
  void slide_window(Index row, Index span) {
    const Index own = count(row, row + 1), later = count(row + 1, row + 1 + span);
    Matrix next(own + later, own + later);
    next.bottomRightCorner(later, later) = window_.topLeftCorner(later, later);
    if (own > 0) {
      auto& [inverse, gains] = steps_[row - first_];
      auto across = next.topRightCorner(own, later);
      linalg::solve_lower(Op::transposed, inverse, gains);
      linalg::invert_from_cholesky(inverse);
      linalg::multiply(Op::plain, gains, Op::plain, window_.topLeftCorner(gains.cols(), later),
                       across, -1);
      linalg::multiply(Op::plain, across.leftCols(gains.cols()), Op::transposed, gains, inverse, -1,
                       1);
      next.topLeftCorner(own, own) = inverse;
      next.bottomLeftCorner(later, own) = across.transpose();
    }
    for (Index i = 0; i < own && want_ == Want::deviations; ++i)
      found_.wanted(row, gaps_[start(row) + i].column) = next(i, i);
    window_.swap(next);
  }

  // The window must hold just the gaps within reach of this row.
  void note_losses(Index row) {
    if (row < 0 || row >= found_.wanted.rows()) return;
    const Gap* const near = gaps_.data() + start(row - model_.reach());
    Vector serial(window_.rows());
    Places places(window_.rows());
    for (Index i = 0; i < serial.size(); ++i) {
      serial(i) = model_.between(row, near[i].row);
      places[i] = places_[near[i].column];
    }
    const Matrix links = serial.asDiagonal() * panel_(places, Eigen::all);
    const Matrix moved = linalg::product_of<double>(Op::plain, window_, Op::plain, links);
    found_.wanted.row(row) = moved.cwiseProduct(links).colwise().sum();
  }

  const TableModel& model_;
  Want want_;
  Conditional& found_;
  std::vector<Gap> gaps_;
  Places starts_;  // of each row's gaps
  Vector means_;
  Matrix panel_;
  Places places_;  // of each column's row in the panel
  Index first_ = 0, last_ = 0;
  std::vector<Step> steps_;
  Matrix window_;
};

}  // namespace

void eliminate(const TableModel& model, const Mask& gaps, Want want, bool row_by_row,
               Conditional& found) {
  Elimination elimination(model, gaps, want, found);
  if (!row_by_row) elimination.load(gaps.colwise().any());
  for (Index first = 0, last = 1; first < gaps.rows(); first = last++) {
    if (!elimination.has_gaps(first)) continue;
    for (Index t = last; t < std::min(last + 2 * model.reach(), gaps.rows()); ++t) {
      if (elimination.has_gaps(t)) last = t + 1;
    }
    if (row_by_row) elimination.load(gaps.row(first));
    elimination.solve(first, last);
  }
}

}  // namespace pgl::predict
