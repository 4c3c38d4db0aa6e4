#include "graph/filter.hpp"

#include <cmath>

#include "graph/series.hpp"

namespace pgl::graph {
namespace {

// Newton's weights are kept above this, where the loss is flat or concave.
constexpr double kLeastCurvature = 0.2;

double half_width(double low, double high) { return high > low ? (high - low) / 2 : 1.0; }

// The p that gives the variance f.
double link(Side side, double f) {
  if (side == Side::log) return std::log(f);
  return side == Side::covariance ? f : 1 / f;
}

// Fills in the values, the response and the loss from the coefficients.
void evaluate(Filter& filter, const Matrix& basis, const Vector& variances) {
  set_response(filter, basis);
  const auto response = filter.response.array();
  filter.loss = HUGE_VAL;
  if (!(response.minCoeff() > 0)) return;
  const double log_det = filter.side == Side::log ? filter.values.sum() : response.log().sum();
  const double loss = log_det + (variances.array() / response).sum();
  if (std::isfinite(loss)) filter.loss = loss;
}

struct Regression {
  Vector coefficients;
  double explained;  // the squared length of the fitted target
};

// Least squares of `target` on diag(weights) basis. By QR, as the weights span many decades.
Regression regress(const Matrix& basis, const Vector& weights, const Vector& target) {
  Matrix q = weights.asDiagonal() * basis;
  const Matrix r = orthonormalise(q);
  Vector x = q.transpose().lazyProduct(target);
  const double explained = x.squaredNorm();
  for (Index k = x.size() - 1; k >= 0; --k) {
    x(k) = r(k, k) > 0 ? x(k) / r(k, k) : 0.0;
    x.head(k) -= x(k) * r.col(k).head(k);
  }
  return {x, explained};
}

// The best of a constant, a regression in relative error, and the guess.
Filter first_filter(Filter filter, const Matrix& basis, const Vector& variances,
                    const Filter* guess) {
  const Side side = filter.side;
  filter.coefficients = Vector::Unit(basis.cols(), 0) * link(side, variances.mean());
  evaluate(filter, basis, variances);
  Filter trial = filter;
  const auto keep_if_better = [&] {
    evaluate(trial, basis, variances);
    if (trial.loss < filter.loss) filter = trial;
  };
  const Vector linked = variances.unaryExpr([&](double f) { return link(side, f); });
  const Vector ones = Vector::Ones(variances.size());
  trial.coefficients = side == Side::log ? regress(basis, ones, linked).coefficients
                                         : regress(basis, linked.cwiseInverse(), ones).coefficients;
  keep_if_better();
  if (guess != nullptr && guess->side == side && guess->coefficients.size() > 0) {
    const Index shared = std::min(basis.cols(), guess->coefficients.size());
    trial.coefficients.setZero();
    trial.coefficients.head(shared) = guess->coefficients.head(shared);
    keep_if_better();
  }
  return filter;
}

// Newton's step for the coefficients; `explained` is twice the gain that it promises.
Regression newton_step(const Filter& filter, const Matrix& basis, const Vector& variances) {
  const Eigen::ArrayXd ratio = variances.array() / filter.response.array();
  Eigen::ArrayXd root = Eigen::ArrayXd::Ones(ratio.size());
  if (filter.side == Side::covariance) root = (2 * ratio - 1).max(kLeastCurvature).sqrt();
  if (filter.side == Side::log) root = ratio.max(kLeastCurvature).sqrt();
  return regress(basis, log_sensitivity(filter).array() * root, (ratio - 1) / root);
}

}  // namespace

Vector Filter::precision_series(double tolerance) const {
  return side == Side::precision ? coefficients : inverse_series(coefficients, tolerance);
}

Vector least_squares(const Matrix& basis, const Vector& weights, const Vector& target) {
  return regress(basis, weights, target).coefficients;
}

Matrix orthonormalise(Matrix& columns) {
  Matrix r = Matrix::Zero(columns.cols(), columns.cols());
  for (Index k = 0; k < columns.cols(); ++k) {
    auto column = columns.col(k);
    const double length = column.norm();
    double left = length;
    // A second pass restores the orthogonality that cancellation cost the first.
    for (int pass = 0; pass < 2 && (pass == 0 || left < 1e-3 * length); ++pass) {
      for (Index j = 0; j < k; ++j) {
        const double overlap = columns.col(j).dot(column);
        column -= overlap * columns.col(j);
        r(j, k) += overlap;
      }
      left = column.norm();
    }
    r(k, k) = left > kRounding * length ? left : 0.0;
    column *= r(k, k) > 0 ? 1 / left : 0.0;
  }
  return r;
}

void set_response(Filter& filter, const Matrix& basis) {
  filter.values.noalias() = basis.lazyProduct(filter.coefficients);
  filter.response = filter.values;
  if (filter.side == Side::precision) filter.response = filter.values.cwiseInverse();
  if (filter.side == Side::log) filter.response = filter.values.array().exp();
}

Matrix chebyshev_basis(const Vector& eigenvalues, int degree) {
  const double low = eigenvalues(0);
  const double high = eigenvalues(eigenvalues.size() - 1);
  Matrix basis(eigenvalues.size(), degree + 1);
  basis.col(0).setOnes();
  if (degree > 0) basis.col(1) = (eigenvalues.array() - (low + high) / 2) / half_width(low, high);
  for (int k = 2; k <= degree; ++k) {
    basis.col(k) = 2 * basis.col(1).cwiseProduct(basis.col(k - 1)) - basis.col(k - 2);
  }
  return basis;
}

// Clenshaw's recurrence at λj is the division of p by (λ − λj): its terms are the quotient's.
Matrix divided_difference_factor(const Filter& filter, const Vector& eigenvalues) {
  const int degree = filter.degree();
  const Eigen::ArrayXd x = chebyshev_basis(eigenvalues, 1).col(1);
  Eigen::ArrayXXd terms = Eigen::ArrayXXd::Zero(x.size(), degree + 2);
  for (int k = degree - 1; k >= 0; --k) {
    terms.col(k) = filter.coefficients(k + 1) + 2 * x * terms.col(k + 1) - terms.col(k + 2);
  }
  terms.col(0) /= 2;
  return terms.leftCols(std::max(degree, 1)) * (2 / half_width(filter.low, filter.high));
}

Vector log_sensitivity(const Filter& filter) {
  if (filter.side == Side::log) return Vector::Ones(filter.values.size());
  return (filter.side == Side::covariance ? 1.0 : -1.0) * filter.values.cwiseInverse();
}

Filter fit_filter(const Vector& eigenvalues, const Vector& variances, Family family,
                  const Filter* guess) {
  const Matrix basis = chebyshev_basis(eigenvalues, family.degree);
  Filter filter;
  filter.side = family.side;
  filter.low = eigenvalues(0);
  filter.high = eigenvalues(eigenvalues.size() - 1);
  filter = first_filter(std::move(filter), basis, variances, guess);

  const auto n = static_cast<double>(variances.size());
  const double saturated = variances.array().log().sum() + n;
  Filter trial = filter;
  for (int step = 0; step < kMostSteps; ++step) {
    const Regression newton = newton_step(filter, basis, variances);
    if (newton.explained < kFloatRounding * (filter.loss - saturated) + kRounding * n) break;
    double length = 1;
    for (int halving = 0; halving < kMostHalvings; ++halving, length /= 2) {
      trial.coefficients = filter.coefficients + length * newton.coefficients;
      evaluate(trial, basis, variances);
      if (trial.loss < filter.loss) break;
    }
    if (!(trial.loss < filter.loss)) break;
    std::swap(filter, trial);
  }
  return filter;
}

}  // namespace pgl::graph
