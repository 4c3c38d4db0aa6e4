#include "data/em_step.hpp"

#include <algorithm>
#include <utility>

#include "data/imputer.hpp"
#include "linalg/dense.hpp"

namespace pgl::data {
namespace {

using linalg::Op;

// Leaving a row out multiplies its distance by at most the inverse of this.
constexpr double kLeastRemainder = 1e-6;
// A variance this far below the plain one has collapsed. More would refuse a column for one wild
// value; less would let rounding hide the collapse.
constexpr double kCollapse = 1e-24;

}  // namespace

Matrix Guide::whiten(Matrix symmetric) const {
  linalg::solve_lower(Op::plain, factor, symmetric);
  symmetric.transposeInPlace();
  linalg::solve_lower(Op::plain, factor, symmetric);
  return symmetric;
}

EmStep::EmStep(Rows rows, Survey survey, Settings settings, double ridge)
    : rows_(std::move(rows)),
      survey_(std::move(survey)),
      settings_(settings),
      ridge_(ridge),
      origin_(survey_.mean) {
  if (settings_.centred) origin_.setZero();
  unit_ = (survey_.variance + (survey_.mean - origin_).cwiseAbs2()).cwiseSqrt();
}

State EmStep::start() const {
  const Index n = rows_.n_nodes;
  return {Vector::Zero(n), Matrix::Identity(n, n), {0, Vector::Ones(rows_.count)}};
}

std::optional<Guide> EmStep::guide(const State& state) const {
  Guide guide{state.mean, state.scatter / (1 + ridge_), {}};
  guide.factor.diagonal() = state.scatter.diagonal();
  if (!linalg::cholesky(guide.factor)) return std::nullopt;
  guide.precision = guide.factor;
  linalg::invert_from_cholesky(guide.precision);
  return guide;
}

Flags EmStep::collapsed(const State& state) const {
  return state.scatter.diagonal().array() <
         kCollapse * (survey_.variance.array() / unit_.array().square());
}

void EmStep::standardise(Index first, const Vector& mean, Matrix& chunk) const {
  const Eigen::ArrayXd inverse = unit_.cwiseInverse();
  for (Index row = 0; row < chunk.cols(); ++row) {
    if (survey_.weights(first + row) == 0) {
      chunk.col(row).setZero();
    } else {
      chunk.col(row) = (chunk.col(row) - origin_).array() * inverse - mean.array();
    }
  }
}

// Each row is measured against the scatter of the others, by Sherman and Morrison's formula.
// Against a scatter that includes it, an outlier hides, and with few rows all are equally far.
Distances EmStep::measure(const State& state, const Guide& guide, Monitor& monitor) const {
  Distances found{Vector(rows_.count), Vector(rows_.count), survey_.weights};
  Imputer imputer(guide.precision, monitor);
  for_each_chunk(rows_, rows_.all(), monitor, [&](Index first, Matrix& chunk) {
    standardise(first, guide.mean, chunk);
    imputer.measure(chunk, found.squared.segment(first, chunk.cols()),
                    found.counts.segment(first, chunk.cols()));
  });
  if (state.tails.dof == 0) return found;  // the start is made of no rows
  for (Index row = 0; row < rows_.count; ++row) {
    double share = survey_.weights(row) * state.tails.trust(row);
    if (!settings_.centred) share /= std::max(1 - share, kLeastRemainder);  // the mean moves too
    found.squared(row) /= std::max(1 - share * found.squared(row) / (1 + ridge_), kLeastRemainder);
  }
  return found;
}

Sums EmStep::sum(const Guide& guide, const Vector& trust, Span span, Monitor& monitor) const {
  const Index n = rows_.n_nodes;
  Sums sums{Vector::Zero(n), Matrix::Zero(n, n), Matrix::Zero(n, n)};
  Matrix product(n, n);
  Imputer imputer(guide.precision, monitor);
  for_each_chunk(rows_, span, monitor, [&](Index first, Matrix& chunk) {
    const auto weights = survey_.weights.segment(first, chunk.cols());
    standardise(first, guide.mean, chunk);
    imputer.fill(chunk, weights, sums.doubt);
    const Vector roots = weights.cwiseProduct(trust.segment(first, chunk.cols())).cwiseSqrt();
    chunk.array().rowwise() *= roots.transpose().array();
    sums.first.noalias() += chunk * roots;
    linalg::gram(Op::plain, chunk, product);
    sums.second += product;
  });
  linalg::mirror_lower(sums.doubt);
  sums.second += sums.doubt;
  return sums;
}

State EmStep::next(const State& state, const Guide& guide, Monitor& monitor) const {
  Tails tails = settings_.heavy_tails
                    ? fit_tails(measure(state, guide, monitor), settings_.tail_dof)
                    : state.tails;
  Sums sums = sum(guide, tails.trust, rows_.all(), monitor);
  if (settings_.centred) sums.first.setZero();
  sums.second.noalias() -= sums.first * sums.first.transpose();
  return {guide.mean + sums.first, std::move(sums.second), std::move(tails)};
}

}  // namespace pgl::data
