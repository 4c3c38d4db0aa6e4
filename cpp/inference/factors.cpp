#include "inference/factors.hpp"

#include <random>

#include "graph/model.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/ordered.hpp"
#include "linalg/parallel.hpp"

namespace pgl::inference {
namespace {

using data::Factors;
using linalg::Op;

// Subspace iteration: spare vectors, and steps. Errors fall by the margin or more in each.
constexpr Index kSpareVectors = 8;
constexpr int kPowerSteps = 16;

// A quick estimate from below, which spares most fits the search for factors.
double largest_eigenvalue(const Floats& matrix) {
  Floats vector = matrix.colwise().norm().transpose();
  Floats image(vector.rows(), 1);
  for (int step = 0; step < kPowerSteps; ++step, vector.swap(image)) {
    vector.normalize();
    linalg::parallel_for(matrix.cols(), matrix.rows(), [&](Index j) {
      image(j) = linalg::dot(&matrix(0, j), vector.data(), matrix.rows());
    });
  }
  return vector.norm();
}

// The sizes are Rayleigh quotients in double precision. The square of a strong factor's is most of
// the test statistic, from which it is subtracted.
Factors strongest(const Floats& matrix, const Matrix& ascending, Index count) {
  count = std::min(count, ascending.cols());
  Factors found{ascending.rowwise().reverse().leftCols(count).cast<float>(), Vector(count)};
  const Matrix vectors = found.directions.cast<double>();
  Matrix images(vectors.rows(), count);
  linalg::ordered::multiply(Op::plain, Matrix(matrix.cast<double>()), Op::plain, vectors, images);
  for (Index k = 0; k < count; ++k) {
    const double length = std::max(vectors.col(k).squaredNorm(), 0.5);
    found.sizes(k) = std::max(vectors.col(k).dot(images.col(k)) / length, 1.0);
  }
  return found;
}

Factors leading_eigenpairs(const Floats& matrix, Index count, Monitor& monitor) {
  const Index size = matrix.rows();
  if (size <= kCheapNodes) {
    Matrix vectors = matrix.cast<double>();
    Vector values;
    linalg::Eigensolver(size).decompose(vectors, values);
    return strongest(matrix, vectors, count);
  }
  const Index width = std::min(size, count + kSpareVectors);
  std::mt19937 random;
  Floats image = Floats::NullaryExpr(
      size, width, [&] { return std::ldexp(static_cast<float>(random()), -32) - 0.5F; });
  Floats basis;
  linalg::Eigensolver solver(width);
  Vector values;
  // Diagonalises leftᵀ right, and returns the eigenvectors.
  const auto rotation = [&](const Matrix& left, const Matrix& right) {
    Matrix small(width, width);
    linalg::ordered::multiply(Op::transposed, left, Op::plain, right, small);
    solver.decompose(small, values);
    return small;
  };
  Matrix turned(size, width);
  for (int step = 0; step < kPowerSteps; ++step) {
    monitor.poll();
    const Matrix wide = image.cast<double>();
    const Matrix turn = rotation(wide, wide);
    linalg::ordered::multiply(Op::plain, wide, Op::plain, turn, turned);
    // Directions that have sunk to rounding are left short, so that they count for nothing.
    const Vector lengths = values.cwiseMax(kRounding * values(width - 1) + 1e-300).cwiseSqrt();
    basis = (turned * lengths.cwiseInverse().asDiagonal()).cast<float>();
    linalg::ordered::multiply(Op::plain, matrix, Op::plain, basis, image);
  }
  const Matrix wide = basis.cast<double>();
  linalg::ordered::multiply(Op::plain, wide, Op::plain, rotation(wide, image.cast<double>()),
                            turned);
  return strongest(matrix, turned, count);
}

// The largest eigenvalue that noise of this spread would give. Dependent rows, heavy tails and many
// small faults of the model all widen it.
double noise_edge(const Whitened& spectrum) {
  const double spread = std::max(spectrum.n / spectrum.n_samples, spectrum.spread());
  return spectrum.mean() * std::pow(1 + std::sqrt(spread), 2);
}

Index count_standing_out(const Whitened& spectrum, const Vector& sizes) {
  for (Index count = sizes.size(); count > 0; --count) {
    const Whitened rest = spectrum.without(sizes.head(count));
    if (rest.trace > 0 && sizes(count - 1) > kFactorMargin * noise_edge(rest)) return count;
  }
  return 0;
}

// A factor needs half as many rows as nodes. Without any edges it needs only half as many nodes.
Index most_factors(double n_nodes, double n_samples, bool has_edges = true) {
  const double nodes = std::min(has_edges ? n_nodes : 2 * n_nodes, 2 * n_samples);
  return std::min(kMostFactors, static_cast<Index>(nodes) / (2 * kNodesPerFactor));
}

}  // namespace

Whitened::Whitened(const Floats& inner_products, Index n_nodes, double samples)
    : n(static_cast<double>(n_nodes)),
      n_samples(samples),
      trace(inner_products.diagonal().cast<double>().sum()),
      squares(inner_products.cast<double>().squaredNorm()) {}

Whitened Whitened::without(const Vector& sizes) const {
  Whitened rest = *this;
  rest.n -= static_cast<double>(sizes.size());
  rest.n_samples = std::max(n_samples - static_cast<double>(sizes.size()), 1.0);
  rest.trace -= sizes.sum();
  rest.squares -= sizes.squaredNorm();
  return rest;
}

Factors factors_of(const Floats& inner_products, const Whitened& spectrum,
                   std::optional<Index> wanted, bool has_edges, Monitor& monitor) {
  if (wanted) return wanted > 0 ? leading_eigenpairs(inner_products, *wanted, monitor) : Factors();
  const Index most = most_factors(spectrum.n, spectrum.n_samples, has_edges);
  const double plain_edge = std::pow(1 + std::sqrt(spectrum.n / spectrum.n_samples), 2);
  if (most == 0 || !(largest_eigenvalue(inner_products) > kFactorMargin * plain_edge)) return {};
  // Many factors of one size hide each other, so it looks well past the last that stands out.
  for (Index seen = std::min(most, 3 * kSpareVectors);; seen = std::min(most, 5 * seen)) {
    const Factors leading = leading_eigenpairs(inner_products, seen, monitor);
    const Index count = count_standing_out(spectrum, leading.sizes);
    const bool among_noise = leading.sizes.minCoeff() < noise_edge(spectrum);
    if (seen == most || (2 * count < seen && among_noise)) return leading.first(count);
  }
}

Factors principal_components(const data::Dataset& data, Index fewest, Monitor& monitor) {
  const Index unasked = most_factors(static_cast<double>(data.size()), data.n_samples());
  const Index most = std::max(fewest, std::min(fewest > 0 ? fewest + 1 : kSpareVectors, unasked));
  if (most == 0) return {};
  Factors leading = leading_eigenpairs(symmetric_product(data.values(), data.values(), monitor),
                                       most + 1, monitor);
  Index count = leading.count() - 1;
  while (count > fewest && leading.sizes(count - 1) < kFactorGap * leading.sizes(count)) --count;
  // Each keeps the variance of the first component that is no factor.
  leading.sizes /= leading.sizes(count);
  return leading.first(count);
}

}  // namespace pgl::inference
