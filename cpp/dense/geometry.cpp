#include "dense/geometry.hpp"

#include <cmath>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::dense {
namespace {

// Under this gap sinh(u) / u comes from its series, as the difference would cancel.
constexpr double kSeriesGap = 2e-3;

Matrix absorbed_directions(const Matrix& basis, const Filter& filter, const Matrix& gauges) {
  Matrix space = log_sensitivity(filter).asDiagonal() * basis;
  orthonormalise(space);
  // The complement of the gauges is found among the coefficients, so it stays inside the space.
  const Index size = space.cols();
  Matrix frame(size, gauges.cols() + size);
  frame << space.transpose().lazyProduct(gauges), Matrix::Identity(size, size);
  const Matrix r = orthonormalise(frame);
  Matrix result(space.rows(), size);
  Index kept = 0;
  for (Index k = gauges.cols(); k < frame.cols() && kept < size; ++k) {
    if (r(k, k) > 0) result.col(kept++) = space.lazyProduct(frame.col(k));
  }
  return result.leftCols(kept);
}

}  // namespace

void Geometry::update(const Vector& eigenvalues, const Filter& filter, bool with_scales) {
  const Index n = eigenvalues.size();
  scaled = with_scales;
  degree = filter.degree();
  polynomial = filter.side != Side::log;
  root = filter.response.cwiseSqrt();
  inverse_root = root.cwiseInverse();

  const Matrix basis = chebyshev_basis(eigenvalues, degree);
  const Matrix quotient = divided_difference_factor(filter, eigenvalues);
  linalg::multiply(linalg::Op::plain, basis.leftCols(quotient.cols()), linalg::Op::transposed,
                   quotient, edge_kernel);
  const double* const up = root.data();
  const double* const down = inverse_root.data();
  const double* const p = filter.values.data();
  linalg::parallel_for(n, 2 * n, [&](Index j) {
    double* const g = edge_kernel.col(j).data();
    if (filter.side == Side::covariance) {
      for (Index i = 0; i < n; ++i) g[i] *= down[i] * down[j];
    } else if (filter.side == Side::precision) {
      for (Index i = 0; i < n; ++i) g[i] *= -up[i] * up[j];
    } else {
      for (Index i = 0; i < n; ++i) {
        const double gap = p[i] - p[j];
        const bool near = std::abs(gap) < kSeriesGap;
        const double exact = (up[i] * down[j] - up[j] * down[i]) / (near ? 1.0 : gap);
        g[i] *= near ? 1 + gap * gap / 24 : exact;
      }
    }
  });

  Matrix gauges = Matrix::Ones(n, scaled ? 2 : 1);
  gauges.col(0) = edge_kernel.diagonal().cwiseProduct(eigenvalues);
  filter_space = absorbed_directions(basis, filter, gauges);
}

}  // namespace pgl::dense
