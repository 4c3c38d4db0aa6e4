// The series in standard units, laid out so that a column at any lag is a view.
#pragma once

#include <cmath>
#include <functional>
#include <vector>

#include "common/monitor.hpp"
#include "linalg/types.hpp"

namespace pgl::series {

// A regressor. The sources are the series, then a column of ones, and then the factors.
struct Term {
  Index source = 0;
  Index lag = 0;
  double weight = 0;
  double error = 0;
  double statistic = 0;  // χ² on one degree of freedom where the true weight is 0
};
using Terms = std::vector<Term>;

// For each row, the number of rows just before it that belong to its past.
using Depths = Eigen::VectorXi;

class History {
 public:
  // `table` has a column for each time, with NaN for missing values. No lag exceeds `window`.
  History(ConstView table, Depths depths, Index window, Monitor& monitor);

  [[nodiscard]] Index size() const { return means_.size(); }
  [[nodiscard]] Index rows() const { return depths_.size(); }
  [[nodiscard]] Index window() const { return window_; }
  [[nodiscard]] Index n_factors() const { return values_.cols() - size() - 1; }
  [[nodiscard]] const Vector& means() const { return means_; }
  [[nodiscard]] const Vector& scales() const { return scales_; }

  [[nodiscard]] Eigen::Map<const Vector> at(const Term& term) const {
    return {&values_(window_ - term.lag, term.source), rows()};
  }
  [[nodiscard]] bool is_arrow(const Term& term, Index target) const {
    return term.source < size() && term.source != target;
  }

  [[nodiscard]] Vector seen(Index node) const { return is_seen_.col(node).cast<double>(); }

  // 1 in the rows that have a past for all these terms, and in which the target and its last value
  // were observed. Else 0.
  [[nodiscard]] Vector usable(Index target, const Terms& terms) const;

  // Standardises new values for a series, of which only the observed ones count.
  void replace(Index node, const Vector& values);

  // Replaces each missing value of a series by its forecast from its own past. A forecast uses no
  // later value, so its error does not bias the regressions.
  void fill(Index node, const Terms& own);

  // Each column of `weights` makes a factor of the series.
  void add_factors(const Matrix& weights);

  // Calls body(node) for all series, on the pool's threads.
  void for_each(Monitor& monitor, const std::function<void(Index)>& body) const;

 private:
  Depths depths_;
  Index window_;
  Matrix values_;  // after `window` rows of zeros
  MatrixOf<bool> is_seen_;
  Vector means_;
  Vector scales_;
};

}  // namespace pgl::series
