#include "admm/precision_guess.hpp"

#include <utility>

#include "admm/projection.hpp"
#include "linalg/dense.hpp"

namespace pgl::admm {
namespace {

constexpr int kGuessSteps = 30;
// It ends at a step of this share of the first.
constexpr double kGuessAccuracy = 0.003;

// Leaves the point's Cholesky factor in `factor`.
double loss_at(const Matrix& point, const Matrix& sample, Matrix& factor) {
  factor = point;
  if (!linalg::cholesky(factor)) return HUGE_VAL;
  return sample.cwiseProduct(point).sum() - linalg::log_det_from_cholesky(factor);
}

}  // namespace

// Projected gradient steps in the graph's eigenbasis, scaled so that C has a unit diagonal. There
// the constraint is an ellipsoid along the axes, and the likelihood's curvature is nearly 1.
PrecisionGuess guess_precision(const Matrix& covariance, const Matrix& graph, double delta,
                               Monitor& monitor) {
  using linalg::Op;
  const Index n = graph.rows();
  const Spectrum basis = Spectrum::of(graph);
  Matrix work(n, n), sample(n, n);
  linalg::multiply(Op::plain, covariance, Op::plain, basis.vectors, work);
  linalg::multiply_symmetric(Op::transposed, basis.vectors, Op::plain, work, sample);
  const Vector scales = sample.diagonal().cwiseSqrt().cwiseInverse();
  sample = scales.asDiagonal() * sample * scales.asDiagonal();
  const auto values = basis.values.replicate(1, n);
  const Matrix weights =
      (scales.asDiagonal() * (values - values.transpose()) * scales.asDiagonal()).cwiseAbs2();

  Matrix point = Matrix::Identity(n, n), inverse = point, trial = point;
  PrecisionGuess guess;
  double loss = double(n), length = 1, first_step = 0;
  // A graph that hardly commutes is better approached from the other end, C⁻¹.
  if (inverse = sample; linalg::cholesky(inverse)) {
    linalg::invert_from_cholesky(inverse);
    trial = inverse;
    project_onto_ellipsoid(weights, delta, guess.multiplier, trial);
  }
  if (const double found = loss_at(trial, sample, work); found < loss) {
    linalg::invert_from_cholesky(work);
    inverse.swap(work);
    point.swap(trial);
    loss = found;
  } else {
    inverse = point;
    guess.multiplier = 0;
  }
  for (int done = 0; done < kGuessSteps && monitor.poll(); ++done) {
    trial = point - length * (sample - inverse);
    double multiplier = length * guess.multiplier;
    project_onto_ellipsoid(weights, delta, multiplier, trial);
    const double found = loss_at(trial, sample, work);
    const double step = (trial - point).norm() / length;
    if (!(found <= loss - length * step * step / 4)) {
      length /= 2;
      continue;
    }
    linalg::invert_from_cholesky(work);
    inverse.swap(work);
    point.swap(trial);
    loss = found;
    guess.multiplier = multiplier / length;
    if (first_step == 0) first_step = step;
    if (step <= kGuessAccuracy * first_step) break;
  }
  guess.precision = Spectrum::of(scales.asDiagonal() * point * scales.asDiagonal());
  linalg::multiply(Op::plain, basis.vectors, Op::plain, guess.precision.vectors, work);
  guess.precision.vectors.swap(work);
  return guess;
}

}  // namespace pgl::admm
