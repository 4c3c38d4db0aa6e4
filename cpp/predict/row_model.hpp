// The Gaussian model of one centred row, as far as it can be known without an N × N array.
#pragma once

#include <memory>
#include <optional>
#include <random>

#include "graph/precision.hpp"

namespace pgl::predict {

using Places = std::vector<Index>;

// Cholesky's factor in place, or an error for the user.
void factor_or_refuse(View matrix);

// The covariance D f(S) D + F Fᵀ. The filter's response is at all the eigenvalues.
struct Polynomial {
  Graph graph;
  bool laplacian;
  Filter filter;
  Vector scales;
  Matrix loadings;
  bool is_blended;  // the loadings hold a part of the sample covariance
};

class RowModel {
 public:
  // The precision is not copied.
  explicit RowModel(ConstView precision);
  RowModel(Polynomial model, Monitor& monitor);

  // Appends confounds z with the moments S to the row z A + e, so that a missing confound is one
  // more gap. If e has the precision P, the two together have [P, −P Aᵀ; −A P, A P Aᵀ + S⁻¹].
  void join(Matrix slopes, Matrix moments);

  [[nodiscard]] Index size() const { return n_nodes_ + slopes_.rows(); }
  [[nodiscard]] bool is_dense() const { return dense_.has_value(); }

  // These are of the precision. The columns of `rows_of` must ascend.
  [[nodiscard]] Matrix times(ConstView rows, Monitor& monitor) const;
  [[nodiscard]] Matrix rows_of(const Places& columns, Monitor& monitor) const;
  [[nodiscard]] Vector diagonal(Monitor& monitor);
  [[nodiscard]] Vector rough_diagonal(Monitor& monitor) const;
  // Random rows whose covariance is the precision.
  [[nodiscard]] Matrix draw(Index count, std::mt19937_64& random, Monitor& monitor);

  // If the covariance is the polynomial, a product with it is much quicker than with the precision.
  [[nodiscard]] bool prefers_covariance() const;
  [[nodiscard]] Matrix covariance_times(ConstView rows, Monitor& monitor) const;
  [[nodiscard]] Vector rough_variances() const;

 private:
  [[nodiscard]] Matrix nodes_times(ConstView rows, Monitor& monitor) const;
  // The joint product, from the nodes' part of it and the confounds in standard form.
  [[nodiscard]] Matrix joined(Matrix pulls, ConstView standard) const;
  [[nodiscard]] Vector with_confounds(const Vector& diagonal, Monitor& monitor) const;
  // diag(scales)⁻¹ p(S) diag(scales)⁻¹ for the polynomial p with these coefficients.
  [[nodiscard]] std::unique_ptr<Precision> series(Vector coefficients, const Vector& scales,
                                                  Monitor& monitor) const;

  Index n_nodes_;
  std::optional<Eigen::Ref<const Matrix>> dense_;
  Polynomial model_{};
  std::unique_ptr<Precision> precision_, covariance_;
  Matrix slopes_;
  Matrix whitener_;  // S⁻¹ = whitenerᵀ whitener
  // These are made on first use.
  Vector diagonal_;
  Matrix dense_root_;
  std::unique_ptr<Precision> filter_root_;
};

}  // namespace pgl::predict
