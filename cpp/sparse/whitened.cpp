#include "sparse/whitened.hpp"

#include <random>

#include "linalg/eigensolver.hpp"
#include "linalg/ordered.hpp"
#include "linalg/parallel.hpp"

namespace pgl::scoring::sparse {
namespace {

using linalg::Op;

// A factor stands this far above the edge of Marchenko and Pastur's law. Nearer to it, its
// direction is mostly noise.
constexpr double kFactorMargin = 1.5;
// Unasked, factors take at most this share of the nodes and of the rows, and number at most this.
constexpr double kNodeShare = 0.125;
constexpr double kRowShare = 0.25;
constexpr Index kMostFactors = 100;
// Up to this size a whole eigendecomposition is as quick as the leading part.
constexpr Index kWholeDecomposition = 512;
// Subspace iteration: spare vectors, and steps. Errors fall by the margin or more in each.
constexpr Index kSpareVectors = 8;
constexpr int kPowerSteps = 16;
// The most by which those steps fall short of an eigenvalue that stands out.
constexpr double kPowerSlack = 1.1;
// The fewest columns of a root that are multiplied at a time. Fewer would spare more of the zeros
// of a triangular one.
constexpr Index kNarrowestPanel = 192;
// Multiplications between two polls.
constexpr Index kProductPerPoll = Index{1} << 33;

Floats inner_products(const Floats& root, const Floats& pulled, Monitor& monitor) {
  const Index depth = root.rows();
  const Index step = std::max(kLanes, std::min(kProductPerPoll / (depth * depth),
                                               std::max(root.cols() / 4, kNarrowestPanel)));
  Floats total = Floats::Zero(depth, depth);
  for (Index first = 0; first < root.cols(); first += step) {
    monitor.poll();
    const Index width = std::min(step, root.cols() - first);
    const Index used = used_depth(root.middleCols(first, width));
    linalg::ordered::add_lower(root.block(0, first, used, width),
                               pulled.block(0, first, used, width),
                               total.topLeftCorner(used, used));
  }
  linalg::mirror_lower(total);
  return total;
}

// A quick estimate from below, which spares most fits the search for factors.
double largest_eigenvalue(const Floats& matrix) {
  Floats vector = matrix.colwise().norm().transpose();
  Floats image(vector.rows(), 1);
  for (int step = 0; step < kPowerSteps; ++step, vector.swap(image)) {
    vector.normalize();
    linalg::parallel_for(matrix.cols(), matrix.rows(), [&](Index j) {
      image(j) = dot(&matrix(0, j), vector.data(), matrix.rows());
    });
  }
  return vector.norm();
}

// Single precision hides how LAPACK's threads rounded.
Factors strongest(const Matrix& vectors, const Vector& ascending, Index count) {
  count = std::min(count, ascending.size());
  return {vectors.rowwise().reverse().leftCols(count).cast<float>(),
          ascending.reverse().head(count).cwiseMax(1.0).cast<float>().cast<double>()};
}

Factors leading_eigenpairs(const Floats& matrix, Index count, Monitor& monitor) {
  const Index size = matrix.rows();
  if (size <= kWholeDecomposition) {
    Matrix vectors = matrix.cast<double>();
    Vector values;
    linalg::Eigensolver(size).decompose(vectors, values);
    return strongest(vectors, values, count);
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
    const Vector lengths = values.cwiseMax(1e-13 * values(width - 1) + 1e-300).cwiseSqrt();
    basis = (turned * lengths.cwiseInverse().asDiagonal()).cast<float>();
    linalg::ordered::multiply(Op::plain, matrix, Op::plain, basis, image);
  }
  const Matrix wide = basis.cast<double>();
  linalg::ordered::multiply(Op::plain, wide, Op::plain, rotation(wide, image.cast<double>()),
                            turned);
  return strongest(turned, values, count);
}

// Pearson's statistic for the best multiple of the model, which is John's test of sphericity.
struct Sphericity {
  double n;
  double n_samples;
  double trace;
  double squares;

  void take_out(double eigenvalue) {
    n -= 1;
    n_samples -= 1;
    trace -= eigenvalue;
    squares -= eigenvalue * eigenvalue;
  }

  [[nodiscard]] Goodness judge(double parameters) const {
    const double pairs = n * (n + 1) / 2;
    const double statistic = n_samples * n * (n * squares / (trace * trace) - 1) / 2;
    return {std::isfinite(statistic) ? std::max(statistic, 0.0) : 0.0,
            std::max(pairs - parameters, 0.0), std::sqrt(std::max(2 * (pairs - parameters), 2.0)),
            false};
  }

  // The largest eigenvalue that noise of this spread would give. Dependent rows, heavy tails and
  // many small faults of the model all widen it.
  [[nodiscard]] double edge() const {
    const double spread = std::max(n / n_samples, n * squares / (trace * trace) - 1);
    return trace / n * std::pow(1 + std::sqrt(spread), 2);
  }
};

Index count_standing_out(Sphericity rest, const Vector& eigenvalues) {
  Index count = 0;
  for (Index k = 0; k < eigenvalues.size(); ++k) {
    rest.take_out(eigenvalues(k));
    if (rest.trace > 0 && eigenvalues(k) > kFactorMargin * rest.edge()) count = k + 1;
  }
  return count;
}

}  // namespace

Matrix Factors::loadings(const Floats& root) const {
  Floats scores(root.cols(), count());
  if (count() > 0) linalg::ordered::multiply(Op::transposed, root, Op::plain, directions, scores);
  const Eigen::ArrayXd signs =
      (scores.colwise().sum().array() < 0).select(-1.0, Eigen::ArrayXd::Ones(count()).transpose());
  return scores.cast<double>() *
         (signs * (1 - sizes.array().inverse()).sqrt()).matrix().asDiagonal();
}

Floats Factors::removed_from(const Floats& root) const {
  Floats scores(count(), root.cols());
  linalg::ordered::multiply(Op::transposed, directions, Op::plain, root, scores);
  scores = (1 - sizes.array().rsqrt()).cast<float>().matrix().asDiagonal() * scores;
  Floats rest = root;
  linalg::ordered::multiply(Op::plain, directions, Op::plain, scores, rest, -1, 1);
  return rest;
}

Misfit misfit_of(const Root& root, const Floats& pulled, double parameters,
                 std::optional<Index> wanted, Monitor& monitor) {
  const Floats products = inner_products(root.values, pulled, monitor);
  Sphericity spectrum{static_cast<double>(root.size()), root.n_samples,
                      products.diagonal().cast<double>().sum(),
                      products.cast<double>().squaredNorm()};
  Misfit misfit{spectrum.judge(parameters), {}};
  Factors& factors = misfit.factors;
  if (wanted > 0) {
    factors = leading_eigenpairs(products, *wanted, monitor);
  } else if (!wanted && !misfit.goodness.acceptable() &&
             kPowerSlack * largest_eigenvalue(products) >
                 kFactorMargin * std::pow(1 + std::sqrt(spectrum.n / spectrum.n_samples), 2)) {
    const auto most = std::min(
        kMostFactors,
        static_cast<Index>(std::min(kNodeShare * spectrum.n, kRowShare * spectrum.n_samples)));
    // Many factors of one size hide each other, so it looks well past the last that stands out.
    Index count = 0;
    for (Index seen = root.depth() <= kWholeDecomposition ? most
                                                          : std::min(most, 3 * kSpareVectors);
         seen > 0; seen = std::min(most, 2 * seen)) {
      factors = leading_eigenpairs(products, seen, monitor);
      count = count_standing_out(spectrum, factors.sizes);
      const bool among_noise = factors.sizes.minCoeff() < spectrum.edge();
      if (seen == most || (2 * count < seen && among_noise)) break;
    }
    factors = {factors.directions.leftCols(count), factors.sizes.head(count)};
  }
  if (factors.count() == 0) return misfit;
  for (const double size : factors.sizes) spectrum.take_out(size);
  misfit.goodness = spectrum.judge(parameters);
  return misfit;
}

}  // namespace pgl::scoring::sparse
