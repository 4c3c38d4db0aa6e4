#include "compare/difference.hpp"

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/median.hpp"

namespace pgl::compare {
namespace {

using linalg::Op;
using linalg::product_of;
using Floats = Difference::Floats;

// Where the filter is flat the data says nothing, so 1 / G is damped at this share of G's median.
constexpr double kDamping = 0.3;
// Eigenvalues within this share of their range get the filter's tangent.
constexpr double kClose = 1e-4;
// Under a monotone filter 1 / G is smooth, and so many terms hold it.
constexpr Index kTerms = 8;
// A singular value under this share of the largest counts as zero.
constexpr double kLeastSingular = 1e-6;
// Weights that differ by less than this share of the largest are equal but for rounding.
constexpr double kSame = 1e-9;
constexpr int kMostSteps = 100;
constexpr double kSettled = 1e-6;

// Between the eigenvalues that it was fitted at, a filter is free to take any value.
Vector bounded_response(Filter filter, const Vector& eigenvalues) {
  const Eigen::ArrayXd known = filter.response;
  const double least = (known > 0).select(known, HUGE_VAL).minCoeff();
  Vector points(eigenvalues.size() + 2);
  points << filter.low, eigenvalues, filter.high;
  set_response(filter, chebyshev_basis(points, filter.degree()));
  return filter.response.segment(1, eigenvalues.size())
      .cwiseMax(least / 2)
      .cwiseMin(2 * known.maxCoeff());
}

Matrix damped_gains(const Filter& filter, const Vector& values, const Vector& variances) {
  const Index n = values.size();
  if (filter.degree() == 0 || filter.low == filter.high) return Matrix::Ones(n, n);
  const double step = kClose * (filter.high - filter.low);
  const Vector tangents = (bounded_response(filter, values.array() + step) -
                           bounded_response(filter, values.array() - step)) /
                          (2 * step);
  const Eigen::ArrayXXd slopes = Matrix::NullaryExpr(n, n, [&](Index i, Index j) {
    const double gap = values(i) - values(j);
    const double slope = std::abs(gap) > step ? (variances(i) - variances(j)) / gap
                                              : (tangents(i) + tangents(j)) / 2;
    return slope / std::sqrt(variances(i) * variances(j));
  });
  const Vector sizes = slopes.reshaped().abs();
  const double median = linalg::median_of(sizes);
  const double typical = median > 0 ? median : sizes.maxCoeff();
  return slopes / (slopes.square() + std::pow(kDamping * (typical > 0 ? typical : 1), 2));
}

Matrix pseudo_inverse(const Matrix& matrix) {
  Matrix vectors = product_of<double>(Op::transposed, matrix, Op::plain, matrix);
  Vector squares;
  linalg::Eigensolver(matrix.cols()).decompose(vectors, squares);
  const double bar = kLeastSingular * kLeastSingular * squares.maxCoeff();
  const Vector inverses = (squares.array() > bar).select(squares.cwiseInverse(), 0);
  return product_of<double>(Op::plain, vectors * inverses.asDiagonal(), Op::transposed,
                            product_of<double>(Op::plain, matrix, Op::plain, vectors));
}

// A true change of the graph has a zero diagonal, which tells it from one of the scales. Returns
// the probe, and its effect on that diagonal for a change of each scale.
std::pair<Matrix, Matrix> probe_of(Matrix gains, const Matrix& vectors, const Matrix& whitener,
                                   const Matrix& response) {
  const Index n = gains.rows();
  if (!(gains.minCoeff() * gains.maxCoeff() > 0)) gains.setOnes();
  Vector weights;
  linalg::Eigensolver(n).decompose(gains, weights);
  Matrix probe = Matrix::Zero(n, n), effect = Matrix::Zero(n, n);
  for (Index low = 0, high = n - 1; high - low >= std::max<Index>(n - kTerms, 0);) {
    const Index k = std::abs(weights(low)) > std::abs(weights(high)) ? low++ : high--;
    const Matrix turned = vectors * gains.col(k).asDiagonal();
    probe += weights(k) * gains.col(k).lazyProduct(gains.col(k).transpose());
    effect += 2 * weights(k) *
              product_of<double>(Op::plain, turned, Op::transposed, whitener)
                  .cwiseProduct(product_of<double>(Op::plain, turned, Op::transposed, response));
  }
  return {probe, effect};
}

// The weighted covariance of the rows with a positive contrast, less that of the others.
Floats covariance_difference(const Floats& rows, const Floats& total, const Vector& contrast) {
  const Index n = rows.rows();
  Floats change = Floats::Zero(n, n), products(n, n);
  Vector weights = Vector::Zero(contrast.size());
  for (const double sign : {1.0, -1.0}) {
    Vector shares = (sign * contrast).cwiseMax(0);
    shares /= shares.sum();
    const double bessel = sign / std::max(1 - shares.squaredNorm(), 0.5);
    const Eigen::VectorXf mean =
        product_of<float>(Op::plain, rows, Op::plain, shares.cast<float>());
    change -= static_cast<float>(bessel) * mean.lazyProduct(mean.transpose());
    weights += bessel * shares;
  }
  // Without covariates most rows have the same weight, and `total` stands for those.
  Vector sorted = weights;
  std::nth_element(sorted.begin(), sorted.begin() + sorted.size() / 2, sorted.end());
  const double common = sorted(sorted.size() / 2), least = kSame * weights.cwiseAbs().maxCoeff();
  change += static_cast<float>(common) * total;
  for (const float sign : {1.0F, -1.0F}) {
    const Vector excess = sign * (weights.array() - common);
    std::vector<Index> chosen;
    for (Index row = 0; row < rows.cols(); ++row) {
      if (excess(row) > least) chosen.push_back(row);
    }
    if (chosen.empty()) continue;
    const Eigen::VectorXf roots = excess(chosen).cwiseSqrt().cast<float>();
    const Floats part = rows(Eigen::all, chosen) * roots.asDiagonal();
    linalg::gram(Op::plain, part, products);
    change += sign * products;
  }
  return change;
}

}  // namespace

Difference Difference::about(const Matrix& adjacency, const Filter& filter, const Vector& scales,
                             const Matrix& loadings, ConstView data) {
  Matrix vectors = adjacency;
  Vector values;
  linalg::Eigensolver(adjacency.rows()).decompose(vectors, values);
  values = values.cwiseMax(filter.low).cwiseMin(filter.high);
  const Vector variances = bounded_response(filter, values);
  const Matrix gains = damped_gains(filter, values, variances);

  Matrix whitener = scales.cwiseInverse().asDiagonal() * vectors *
                    variances.cwiseSqrt().cwiseInverse().asDiagonal();
  if (loadings.cols() > 0) {
    Matrix common = product_of<double>(Op::transposed, whitener, Op::plain, loadings);
    orthonormalise(common);
    linalg::multiply(Op::plain, product_of<double>(Op::plain, whitener, Op::plain, common),
                     Op::transposed, common, whitener, -1, 1);
  }
  const Matrix whitened = product_of<double>(Op::transposed, whitener, Op::plain, data);
  const Matrix response = product_of<double>(Op::plain, data, Op::transposed, whitened) /
                          static_cast<double>(data.cols());
  const auto [probe, effect] = probe_of(gains, vectors, whitener, response);
  const auto single = [](const Matrix& matrix) -> Floats { return matrix.cast<float>(); };
  return {
      single(whitened), single(product_of<double>(Op::plain, whitened, Op::transposed, whitened)),
      single(vectors),  single(gains),
      single(whitener), single(response),
      single(probe),    single(pseudo_inverse(effect)),
      single(adjacency)};
}

Eigen::VectorXf Difference::estimate(const Vector& contrast) const {
  if (contrast.size() != rows.cols()) throw std::invalid_argument("each row needs a weight");
  const Index n = rows.rows();
  Floats change = covariance_difference(rows, total, contrast);

  const Eigen::VectorXf diagonal =
      product_of<float>(Op::plain, vectors, Op::plain, probe.cwiseProduct(change))
          .cwiseProduct(vectors)
          .rowwise()
          .sum();
  const Eigen::VectorXf rescaling = product_of<float>(Op::plain, unscale, Op::plain, diagonal);
  const Floats rescaled =
      product_of<float>(Op::transposed, rescaling.asDiagonal() * whitener, Op::plain, response);
  change = gains.cwiseProduct(change - rescaled - rescaled.transpose());
  linalg::multiply_symmetric(Op::plain, product_of<float>(Op::plain, vectors, Op::plain, change),
                             Op::transposed, vectors, change);

  Eigen::VectorXf found(n * (n - 1) / 2 + 1);
  for (Index a = 0, first = 0; a < n; first += n - ++a)
    found.segment(first, n - a - 1) = change.col(a).tail(n - a - 1);
  found(found.size() - 1) = change.cwiseProduct(graph).sum();
  return found * static_cast<float>(contrast.lpNorm<1>() / (2 * contrast.norm()));
}

// Newton's method. The loss is self-concordant, so damped steps keep the scales positive.
Vector matching_scales(ConstView data, const Matrix& precision) {
  const Matrix weights =
      precision.cwiseProduct(product_of<double>(Op::plain, data, Op::transposed, data)) /
      static_cast<double>(data.cols() - 1);
  Vector scales = weights.diagonal().cwiseSqrt().cwiseInverse();
  for (int step = 0; step < kMostSteps; ++step) {
    Matrix hessian = weights;
    hessian.diagonal() += scales.cwiseAbs2().cwiseInverse();
    if (!linalg::cholesky(hessian)) break;
    Matrix change = weights.lazyProduct(scales) - scales.cwiseInverse();
    linalg::solve_lower(Op::plain, hessian, change);
    const double size = change.norm();
    linalg::solve_lower(Op::transposed, hessian, change);
    scales -= change / (1 + size);
    if (size < kSettled) break;
  }
  return scales;
}

}  // namespace pgl::compare
