// The Gaussian model of a whole table X. A linear map F turns X into shocks, which are independent
// rows with the precision P. The table therefore has the precision Fᵀ P F.
#pragma once

#include <Eigen/SparseCore>

#include "predict/row_model.hpp"

namespace pgl::predict {

using Sparse = Eigen::SparseMatrix<double>;
// The map X ↦ first × X × second[0] × second[1] ...
using Term = std::pair<Sparse, std::vector<Sparse>>;

class TableModel {
 public:
  // F is the sum of the terms, and without any the rows are independent. The shocks have the mean
  // `drift`, which is empty for 0.
  TableModel(RowModel& row, Index n_rows, std::vector<Term> terms, Matrix drift, Monitor& monitor);

  // Then the precision is T ⊗ P, where T is banded. Otherwise T counts as the identity.
  [[nodiscard]] bool is_separable() const;
  [[nodiscard]] bool is_serial() const { return !terms_.empty(); }
  // The longest lag at which T links two rows.
  [[nodiscard]] Index reach() const { return bands_.cols() - 1; }
  [[nodiscard]] double between(Index one, Index other) const {
    const Index lag = std::abs(one - other);
    return lag > reach() ? 0 : bands_(std::min(one, other), lag);
  }

  // F X, less its mean.
  [[nodiscard]] Matrix shocks(const Matrix& table) const;
  // The gradient of minus the log density.
  [[nodiscard]] Matrix pulls(const Matrix& table) const;
  // These are of the precision. Only that of a separable model has a known diagonal.
  [[nodiscard]] Matrix times(const Matrix& table) const;
  [[nodiscard]] Matrix diagonal() const;
  [[nodiscard]] Matrix draw(std::mt19937_64& random) const;

  RowModel& row;
  Monitor& monitor;

 private:
  [[nodiscard]] Matrix forwards(const Matrix& table) const;
  [[nodiscard]] Matrix backwards(Matrix shocks) const;

  std::vector<Term> terms_;
  Matrix drift_;
  Matrix bands_;  // T(t, t + lag) by t and lag
};

}  // namespace pgl::predict
