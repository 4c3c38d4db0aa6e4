// The statistics of a column, against the standard library's.

#include <random>
#include <set>

#include "prepare/steps.hpp"
#include "tests/check.hpp"

namespace pgl::prepare_tests {
namespace {

// Shapes that crowd the bins of a sort, or overflow their width, at lengths around those of lanes.
std::vector<Vector> awkward_columns() {
  std::mt19937 engine(0);
  std::normal_distribution<double> normal;
  std::vector<Vector> found;
  for (const Index size : {0, 1, 2, 5, 13, 16, 33, 100, 1001}) {
    const Eigen::ArrayXd z = Eigen::ArrayXd::NullaryExpr(size, [&] { return normal(engine); });
    found.insert(found.end(),
                 {z, z.round(), z.sign(), 0 * z, (150 * z).exp(), 1e-320 * z, 1.7e308 * z.tanh(),
                  (z < 0).select(NAN, z), NAN * z, Vector::LinSpaced(size, 1, 0)});
  }
  return found;
}

std::vector<double> in_order(const Vector& column) {
  std::vector<double> found;
  std::copy_if(column.begin(), column.end(), std::back_inserter(found),
               [](double value) { return !std::isnan(value); });
  std::sort(found.begin(), found.end());
  return found;
}

}  // namespace

PGL_TEST(order_statistics_leave_out_the_gaps) {
  for (const Vector& column : awkward_columns()) {
    const std::vector<double> wanted = in_order(column);
    const Vector sorted = prepare::sorted_values(column);
    PGL_CHECK(std::equal(sorted.begin(), sorted.end(), wanted.begin(), wanted.end()));
    PGL_CHECK(prepare::count_below(column) == sorted.size());
    const std::set levels(wanted.begin(), wanted.end());
    for (const std::size_t most : {1, 2, 3, 10})
      PGL_CHECK(prepare::has_few_values(column, most) == (levels.size() <= most));
    PGL_CHECK(std::isnan(prepare::quantile_of(column, 0.5)) == wanted.empty());
    if (wanted.empty()) continue;
    for (const double share : {0.0, 0.1, 0.5, 0.75, 1.0})
      PGL_CHECK(prepare::quantile_of(column, share) == prepare::quantile_in(sorted, share));
    const prepare::Range range = prepare::range_of(column);
    PGL_CHECK(range.least == wanted.front() && range.most == wanted.back());
  }
}

PGL_TEST(a_gap_adds_nothing_to_an_autocorrelation) {
  Vector column = Vector::NullaryExpr(43, [](Index row) { return row % 2 == 0 ? 7.0 : 3.0; });
  column(20) = NAN;  // It leaves 21 of each value, and takes two products from each lag.
  const Vector found = prepare::autocorrelations(column, 2);
  PGL_CHECK((found - Eigen::Vector2d(-40.0 / 42, 39.0 / 42)).norm() < 1e-6);
}

PGL_TEST(a_curve_is_linear_between_its_knots_and_level_beyond_them) {
  const prepare::Curve curve{{0, 1, 2, 4}, {0, 10, 30, 31}};
  Vector values = Vector::LinSpaced(49, -1, 5);
  const auto x = values.array();
  const Vector wanted =
      10 * x.max(0.0).min(1.0) + 20 * (x - 1).max(0.0).min(1.0) + (x - 2).max(0.0).min(2.0) / 2;
  curve.apply(values);
  PGL_CHECK((values - wanted).norm() < 1e-12 && std::isnan(curve.at(NAN)));
}

}  // namespace pgl::prepare_tests
