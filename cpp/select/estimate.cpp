#include "select/estimate.hpp"

#include <stdexcept>

#include "linalg/dense.hpp"

namespace pgl::scoring {
namespace {

using linalg::Op;

Matrix gram_of(Op op, ConstView a) {
  const Index n = op == Op::plain ? a.rows() : a.cols();
  Matrix result(n, n);
  linalg::gram(op, a, result);
  return result;
}

// Woodbury's identity: with B = H F and I + Bᵀ B = L Lᵀ, Σ⁻¹ = Hᵀ H − Kᵀ K for K = L⁻¹ Bᵀ H.
// Returns log det Σ.
double invert(const Estimate& estimate, const Matrix& coordinates, Matrix& precision) {
  const Matrix root = graph_root(estimate, coordinates, -1);
  precision = gram_of(Op::transposed, root);
  const double log_det = estimate.candidate.fit.evaluation.filter.response.array().log().sum() +
                         2 * estimate.scales().array().log().sum();
  if (estimate.loadings.cols() == 0) return log_det;
  const Matrix whitened = linalg::product_of<double>(Op::plain, root, Op::plain, estimate.loadings);
  Matrix core = gram_of(Op::transposed, whitened);
  core.diagonal().array() += 1;
  if (!linalg::cholesky(core)) throw std::runtime_error("the factor loadings are not finite");
  Matrix correction = linalg::product_of<double>(Op::transposed, whitened, Op::plain, root);
  linalg::solve_lower(Op::plain, core, correction);
  precision -= gram_of(Op::transposed, correction);
  return log_det + linalg::log_det_from_cholesky(core);
}

// For one row: log det Σ + tr(C Σ⁻¹) − N, and Pearson's statistic.
struct RowMisfit {
  double loss;
  double pearson;
};

RowMisfit misfit_on(ConstView covariance, const Estimate& estimate, const Matrix& coordinates) {
  Matrix precision;
  const double log_det = invert(estimate, coordinates, precision);
  Matrix residual = linalg::product_of<double>(Op::plain, precision, Op::plain, covariance);
  residual.diagonal().array() -= 1;
  return {log_det + residual.trace(), residual.cwiseProduct(residual.transpose()).sum() / 2};
}

double parameters_in(const Estimate& estimate) {
  return count_parameters(estimate.candidate.fit.model) +
         static_cast<double>(estimate.loadings.size());
}

}  // namespace

Matrix graph_root(const Estimate& estimate, const Matrix& coordinates, int power) {
  const Vector roots = estimate.candidate.fit.evaluation.filter.response.array().pow(power / 2.0);
  const Vector scales = estimate.scales().array().pow(power);
  return roots.asDiagonal() * coordinates * scales.asDiagonal();
}

Matrix covariance_of(const Estimate& estimate, const Matrix& coordinates) {
  Matrix covariance = gram_of(Op::transposed, graph_root(estimate, coordinates, 1));
  if (estimate.loadings.cols() > 0) covariance += gram_of(Op::plain, estimate.loadings);
  return covariance;
}

Matrix precision_of(const Estimate& estimate, const Matrix& coordinates) {
  Matrix precision;
  invert(estimate, coordinates, precision);
  return precision;
}

double loss_on(ConstView covariance, const Estimate& estimate, const Matrix& coordinates) {
  Matrix precision;
  const double log_det = invert(estimate, coordinates, precision);
  return log_det + precision.cwiseProduct(covariance).sum();
}

double excess_misfit(ConstView covariance, double n_samples, const Estimate& estimate,
                     const Matrix& coordinates) {
  const auto n = static_cast<double>(covariance.rows());
  return n_samples * misfit_on(covariance, estimate, coordinates).pearson - n * (n + 1) / 2 +
         parameters_in(estimate);
}

Goodness goodness_on(ConstView covariance, const Sample& sample, const Estimate& estimate,
                     const Matrix& coordinates) {
  const auto [loss, pearson] = misfit_on(covariance, estimate, coordinates);
  const double saturated =
      sample.spectrum.array().log().sum() + 2 * sample.units.array().log().sum();
  return GoodnessTest(sample).judge(parameters_in(estimate), sample.n_samples * (loss - saturated),
                                    sample.n_samples * pearson);
}

}  // namespace pgl::scoring
