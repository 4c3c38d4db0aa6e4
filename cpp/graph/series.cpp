#include "graph/series.hpp"

#include <stdexcept>

#include "common/constants.hpp"

namespace pgl::graph {

Vector lobatto_points(Index count, double low, double high) {
  const Eigen::ArrayXd angles = Eigen::ArrayXd::LinSpaced(count, 0, EIGEN_PI);
  return low + (high - low) * (1 - angles.cos()) / 2;
}

// Clenshaw's recurrence.
Eigen::ArrayXd series_at(const Vector& coefficients, const Eigen::ArrayXd& points) {
  Eigen::ArrayXd last = Eigen::ArrayXd::Zero(points.size());
  Eigen::ArrayXd before = last;
  for (Index k = coefficients.size() - 1; k > 0; --k, last.swap(before))
    before = coefficients(k) + 2 * points * last - before;
  return coefficients(0) + points * last - before;
}

Vector series_of(const std::function<Eigen::ArrayXd(const Eigen::ArrayXd&)>& function,
                 double tolerance, Index most_terms) {
  for (Index count = 64;; count *= 2) {
    const auto size = static_cast<double>(count);
    const Eigen::ArrayXd points =
        (Eigen::ArrayXd::LinSpaced(count, 0.5, size - 0.5) * (EIGEN_PI / size)).cos();
    const Eigen::ArrayXd values = function(points);
    Vector coefficients(count);
    Eigen::ArrayXd term = values * (2 / size);
    Eigen::ArrayXd before = term * points;
    for (Index k = 0; k < count; ++k, term.swap(before)) {
      coefficients(k) = term.sum() / (k == 0 ? 2 : 1);
      before = 2 * points * term - before;
    }
    double allowed = std::max(tolerance * values.minCoeff(), kRounding * values.maxCoeff());
    Index kept = count;
    while (kept > 1 && (allowed -= std::abs(coefficients(kept - 1))) > 0) --kept;
    if (4 * kept <= 3 * count || count >= most_terms) return coefficients.head(kept);
  }
}

Vector inverse_series(const Vector& coefficients, double tolerance) {
  const auto inverse = [&](const Eigen::ArrayXd& points) -> Eigen::ArrayXd {
    const Eigen::ArrayXd values = series_at(coefficients, points);
    if (!(values > 0).all()) throw std::invalid_argument("The result's filter is not positive.");
    return values.inverse();
  };
  return series_of(inverse, tolerance, Index{1} << 14);
}

void keep_positive(Vector& coefficients, std::optional<double> least) {
  const Eigen::ArrayXd checked = series_at(coefficients, lobatto_points(2064, -1, 1));
  coefficients(0) +=
      std::max(0.0, least.value_or(kFloatRounding * checked.maxCoeff()) - checked.minCoeff());
}

}  // namespace pgl::graph
