#include "data/autoregression.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/constants.hpp"
#include "linalg/dense.hpp"

namespace pgl::data {
namespace {

// The filter takes the data to have at least this share of white noise. Without it, the stop band
// of filtered data, which holds only rounding and the transients at both ends, would be raised to
// full strength.
constexpr double kNoiseFloor = 1e-4;
// A later filter must lower the error by this share, as the estimates of it are noisy.
constexpr double kLeastErrorGain = 0.02;
// What dependence is left is summed over a lag for so many rows, and at most so many lags.
constexpr Index kRowsPerLag = 10;
constexpr Index kMostLags = 200;

// The products of all runs without a gap, latest value first, and the number of those runs.
std::pair<Matrix, double> lagged_products(ConstView series, Index length) {
  Matrix products = Matrix::Zero(length, length);
  Matrix runs(length, series.rows());
  Index total = 0;
  for (Index j = 0; j < series.cols(); ++j) {
    Index count = 0;
    for (Index t = 0; t + length <= series.rows(); ++t) {
      runs.col(count) = series.col(j).segment(t, length).reverse();
      count += runs.col(count).hasNaN() ? 0 : 1;
    }
    linalg::add_lower_gram(linalg::Op::plain, runs.leftCols(count), products);
    total += count;
  }
  return {products, static_cast<double>(total)};
}

// From lag 1, over all columns.
Vector autocorrelations(ConstView series, Index n_lags) {
  Vector products = Vector::Zero(n_lags + 1);
  for (Index j = 0; j < series.cols(); ++j) {
    for (Index lag = 0; lag <= n_lags; ++lag) {
      const Index count = series.rows() - lag;
      products(lag) +=
          series.col(j).head(count).dot(series.col(j).tail(count)) / static_cast<double>(count);
    }
  }
  return products.tail(n_lags) / std::max(products(0), 1e-300);
}

// A gap becomes zero.
Matrix filtered_by(const Vector& taps, ConstView series, Index count) {
  Matrix filtered = Matrix::Zero(count, series.cols());
  for (Index lag = 0; lag < taps.size(); ++lag)
    filtered += taps(lag) * series.middleRows(series.rows() - count - lag, count);
  return filtered.array().isNaN().select(0, filtered);
}

// Bartlett's 1 + 2 Σ ρ², by which dependence raises the variance of a correlation. Each ρ² is the
// product of the estimates from the two halves, so that noise adds nothing to it.
double inflation_of(ConstView filtered) {
  const Index count = filtered.rows();
  const Index n_lags = std::min(count / kRowsPerLag, kMostLags);
  if (n_lags == 0) return 1;
  const double squares = autocorrelations(filtered.topRows(count - count / 2), n_lags)
                             .dot(autocorrelations(filtered.bottomRows(count / 2), n_lags));
  return std::max(1.0, 1 + 2 * squares);
}

Matrix correlations_of(Matrix rows) {
  rows *= (rows.colwise().norm().array() + kRounding).inverse().matrix().eval().asDiagonal();
  Matrix found(rows.cols(), rows.cols());
  linalg::gram(linalg::Op::transposed, rows, found);
  return found;
}

// The sum of the squares by which the filter moves the correlations. Again each
// square is a product of the two halves' estimates.
double squared_change(ConstView filtered, ConstView plain) {
  const Index half = filtered.rows() / 2;
  return (correlations_of(filtered.topRows(half)) - correlations_of(plain.topRows(half)))
      .cwiseProduct(correlations_of(filtered.bottomRows(half)) -
                    correlations_of(plain.bottomRows(half)))
      .sum();
}

// Edges are found in what a column's neighbours leave of it, which is often less persistent than a
// season or a trend that all columns share. So each is regressed on its strongest correlate.
Matrix residuals_of(ConstView series) {
  Matrix correlations = correlations_of(series.array().isNaN().select(0, series));
  correlations.diagonal().setZero();
  Matrix residuals = series;
  for (Index j = 0; j < series.cols(); ++j) {
    Index partner = 0;
    const double size = correlations.col(j).cwiseAbs().maxCoeff(&partner);
    if (size > 1 - kNoiseFloor) continue;
    residuals.col(j) -= correlations(partner, j) * series.col(partner);
    residuals.col(j) /= std::sqrt(1 - size * size);
  }
  return residuals;
}

// By Schwarz's criterion. Empty if the products are singular.
Vector best_taps(const Matrix& products, double n_rows) {
  Vector taps;
  double least = HUGE_VAL;
  for (Index order = 0; order < products.rows(); ++order) {
    Matrix inverse = products.topLeftCorner(order + 1, order + 1);
    if (!linalg::cholesky(inverse)) return {};
    linalg::invert_from_cholesky(inverse);
    const double score =
        static_cast<double>(order) * std::log(n_rows) - n_rows * std::log(inverse(0, 0));
    if (score < least) {
      least = score;
      taps = inverse.col(0) / inverse(0, 0);
    }
  }
  return taps;
}

}  // namespace

Autoregression fit_autoregression(ConstView series, Index highest_order) {
  const Matrix residuals = residuals_of(series);
  const Matrix plain = filtered_by(Vector::Ones(1), residuals, series.rows());
  const double plain_inflation = inflation_of(plain);
  const auto n = static_cast<double>(series.cols());
  Autoregression found;
  double least = HUGE_VAL;
  // The filter of the columns themselves is the more precise, if it suits their residuals too.
  for (const Matrix& source : {Matrix(series), residuals}) {
    const auto [products, count] = lagged_products(source, highest_order + 1);
    // The columns are related, so only the rows count as evidence.
    const double n_rows = std::max(count / n, 2.0);
    double bias = 1;
    for (double floor = kNoiseFloor; floor < 2 && bias > 0; floor *= std::sqrt(10.0)) {
      Matrix noisy = products;
      noisy.diagonal().array() += floor * products(0, 0);
      const Vector taps = best_taps(noisy, n_rows);
      if (taps.size() == 0) break;
      const Matrix filtered = filtered_by(taps, residuals, series.rows() - taps.size() + 1);
      const double inflation = inflation_of(filtered);
      // In units of the squared error that independent rows would leave.
      const double change =
          squared_change(filtered, plain.bottomRows(filtered.rows())) * n_rows / (n * n);
      bias = std::max(change - plain_inflation, 0.0);
      if (bias + inflation < (1 - kLeastErrorGain) * least) {
        least = bias + inflation;
        found = {taps, 1 / inflation};
      }
    }
  }
  return found;
}

}  // namespace pgl::data
