#include "data/correlations.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"

namespace pgl::data {
namespace {

// This many rows and columns of both triangles stay in cache together.
constexpr Index kTile = 32;

}  // namespace

Faults symmetrise(View covariance, double rounding) {
  const Index n = covariance.rows();
  const Vector deviations = covariance.diagonal().cwiseSqrt();
  Faults faults{std::vector<bool>(n), std::vector<bool>(n)};
  for (Index top = 0; top < n; top += kTile) {
    for (Index j = top; j < n; ++j) {
      for (Index i = top; i < std::min(top + kTile, j); ++i) {
        const double upper = covariance(i, j), lower = covariance(j, i);
        const double scale = deviations(i) * deviations(j);
        if (std::abs(upper - lower) > rounding * scale) {
          faults.asymmetric[i] = faults.asymmetric[j] = true;
        }
        if (std::abs(upper) > (1 + rounding) * scale) {
          faults.beyond_one[i] = faults.beyond_one[j] = true;
        }
        covariance(i, j) = covariance(j, i) = (upper + lower) / 2;
      }
    }
  }
  return faults;
}

bool eigenvalues_exceed(ConstView covariance, double least) {
  const Index n = covariance.rows();
  const Vector inverse = covariance.diagonal().cwiseSqrt().cwiseInverse();
  Matrix shifted(n, n);
  for (Index j = 0; j < n; ++j) {
    shifted.col(j).tail(n - j) = inverse(j) * covariance.col(j).cwiseProduct(inverse).tail(n - j);
    shifted(j, j) = 1 - least;
  }
  return linalg::cholesky(shifted);
}

}  // namespace pgl::data
