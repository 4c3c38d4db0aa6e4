// The filter that best explains the data's variances along the graph's eigenvectors.
#pragma once

#include <optional>

#include "graph/graph.hpp"

namespace pgl::graph {

// Which of Σ, Σ⁻¹ and log Σ is the polynomial p(S).
enum class Side : std::uint8_t { covariance, precision, log };

struct Family {
  Side side = Side::precision;
  int degree = 1;

  bool operator==(const Family& other) const {
    return side == other.side && degree == other.degree;
  }
};

// The families that the user leaves open.
struct FamilyLimits {
  std::optional<Side> side;
  std::optional<int> degree;

  [[nodiscard]] Family clamp(Family family) const {
    return {side.value_or(family.side), degree.value_or(family.degree)};
  }
};

struct Filter {
  Side side = Side::precision;
  Vector coefficients;  // of p, in the Chebyshev basis on [low, high]
  double low = 0;
  double high = 0;
  Vector values;    // p(λ)
  Vector response;  // the model's variances f(λ)
  double loss = 0;  // Σ log f + variance / f, which is log det Σ + tr(C Σ⁻¹)

  [[nodiscard]] int degree() const { return static_cast<int>(coefficients.size()) - 1; }
  // The series of 1 / f, to this relative error. The side is the precision's or the covariance's.
  [[nodiscard]] Vector precision_series(double tolerance) const;
};

// Gamma regression of `variances` on the ascending `eigenvalues`. A `guess` of the same side, such
// as a fit of lower degree or to a nearby graph, saves steps.
Filter fit_filter(const Vector& eigenvalues, const Vector& variances, Family family,
                  const Filter* guess = nullptr);

// T_0 to T_degree at the eigenvalues, in columns.
Matrix chebyshev_basis(const Vector& eigenvalues, int degree);

// Fills in the values and the response from the coefficients.
void set_response(Filter& filter, const Matrix& basis);

// B such that (p(λi) − p(λj)) / (λi − λj) = Σ_k T_k(λi) B(j, k). It is exact at ties too.
Matrix divided_difference_factor(const Filter& filter, const Vector& eigenvalues);

// d log f / dp at each eigenvalue.
Vector log_sensitivity(const Filter& filter);

// The coefficients of `target` on diag(weights) basis.
Vector least_squares(const Matrix& basis, const Vector& weights, const Vector& target);

// Gram-Schmidt in place: columns = Q R, and R is returned. A column that depends on the earlier
// ones becomes zero, as does its diagonal entry of R.
Matrix orthonormalise(Matrix& columns);

}  // namespace pgl::graph
