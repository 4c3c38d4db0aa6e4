#include "transforms/autoregression.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/dense.hpp"

namespace pgl::moments {
namespace {

// The filter takes the data to have this share of white noise. Without it, the stop band of
// filtered data, which holds only rounding and the transients at both ends, would be raised to full
// strength.
constexpr double kNoiseFloor = 1e-4;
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

// Bartlett's 1 + 2 Σ ρ², by which dependence raises the variance of a correlation. Each ρ² is the
// product of the estimates from the two halves, so that noise adds nothing to it.
double inflation_after(const Vector& taps, ConstView series) {
  const Index order = taps.size() - 1, count = series.rows() - order;
  Matrix filtered = Matrix::Zero(count, series.cols());
  for (Index lag = 0; lag <= order; ++lag)
    filtered += taps(lag) * series.middleRows(order - lag, count);
  filtered = filtered.array().isNaN().select(0, filtered);
  const Index n_lags = std::min(count / kRowsPerLag, kMostLags);
  if (n_lags == 0) return 1;
  const double squares = autocorrelations(filtered.topRows(count - count / 2), n_lags)
                             .dot(autocorrelations(filtered.bottomRows(count / 2), n_lags));
  return std::max(1.0, 1 + 2 * squares);
}

}  // namespace

Autoregression fit_autoregression(ConstView series, Index highest_order) {
  auto [products, count] = lagged_products(series, highest_order + 1);
  products.diagonal().array() += kNoiseFloor * products(0, 0);
  // Schwarz's criterion. The columns are related, so only the rows count as evidence.
  const double n_rows = std::max(count / static_cast<double>(series.cols()), 2.0);
  Autoregression found;
  double least = HUGE_VAL;
  for (Index order = 0; order <= highest_order; ++order) {
    Matrix inverse = products.topLeftCorner(order + 1, order + 1);
    if (!linalg::cholesky(inverse)) return {};
    linalg::invert_from_cholesky(inverse);
    const double score =
        static_cast<double>(order) * std::log(n_rows) - n_rows * std::log(inverse(0, 0));
    if (score < least) {
      least = score;
      found.taps = inverse.col(0) / inverse(0, 0);
    }
  }
  found.worth = 1 / inflation_after(found.taps, series);
  return found;
}

}  // namespace pgl::moments
