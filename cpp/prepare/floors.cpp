#include "prepare/steps.hpp"

namespace pgl::prepare {
namespace {

// What a column's own values say.
struct Floor {
  double blank = NAN;  // a value that was not measured
  double least = NAN;  // the least other value, if gaps or zeros seem to cut off the tail there
  bool has_gaps = false;
  bool has_censored_zeros = false;
};

// The value of the longest run, if the column otherwise seldom repeats itself. A run at its least
// or greatest value is a floor or a ceiling, and one near its middle ties no columns together.
double stuck_value(Column column, Range range) {
  const auto least_run = std::max<Index>(8, column.size() / 50);
  Index longest = 0;
  double value = NAN;
  // A run that is long enough holds two successive ones of these rows.
  for (Index row = least_run / 2; row < column.size(); row += least_run / 2) {
    if (column(row) != column(row - least_run / 2)) continue;
    Index first = row;
    while (first > 0 && column(first - 1) == column(row)) --first;
    while (row + 1 < column.size() && column(row + 1) == column(first)) ++row;
    if (row - first > std::exchange(longest, std::max(longest, row - first))) value = column(row);
  }
  if (longest < least_run || value <= range.least || value >= range.most) return NAN;
  Index others = 0, repeats = 0;
  for (Index row = 1; row < column.size(); ++row) {
    others += column(row) != value ? 1 : 0;
    repeats += column(row) != value && column(row) == column(row - 1) ? 1 : 0;
  }
  if (4 * repeats >= others || others < kFewestRows) return NAN;
  const Vector rest = (column.array() == value).select(NAN, column);
  return value < quantile_of(rest, 0.25) || value > quantile_of(rest, 0.75) ? value : NAN;
}

Floor floor_of(Column column, Index n_live) {
  const Index count = count_below(column);
  if (count < kFewestRows) return {};
  const Range range = range_of(column);
  Floor found{stuck_value(column, range)};
  found.has_gaps = 30 * (n_live - count) > n_live;
  const double positive = range.least == 0 ? range_of(column, 0).least : NAN;
  const bool zeros_lie_apart = positive > (range.most - positive) / 2 &&
                               !has_few_values(column, kFewestRows / 2) &&
                               count - count_below(column, positive) >= kFewestRows;
  if (!found.has_gaps && !zeros_lie_apart) return found;
  const Vector sorted = sorted_values(column);
  const Index skipped = zeros_lie_apart ? count_below(column, positive) : 0;
  const auto at = [&](double share) { return quantile_in(sorted.tail(count - skipped), share); };
  // The lowest twentieth of a whole Gaussian spreads over about its interquartile range.
  if (at(0.05) - at(0) < 0.4 * (at(0.75) - at(0.25))) found.least = at(0);
  if (zeros_lie_apart && std::isnan(found.least)) found.blank = 0;
  found.has_censored_zeros = zeros_lie_apart && !std::isnan(found.least);
  return found;
}

// Skewed columns have a sharp lower end too. But only a limit makes a column's gaps fall where its
// closest correlate is low.
bool gaps_are_censored(const Sheet& sheet, const std::vector<Index>& suspects) {
  const Matrix& values = sheet.values();
  Floats signs(values.rows(), values.cols());
  sheet.for_each_column([&](Index node) {
    const Vector offsets = values.col(node).array() - quantile_of(values.col(node), 0.5);
    signs.col(node) =
        standardised(offsets.array().isNaN().select(offsets, offsets.cwiseSign())).cast<float>();
  });
  double sum = 0, count = 0;
  for (const Index k : spread_over(static_cast<Index>(suspects.size()), kProbedColumns / 2)) {
    const Index node = suspects[k];
    Eigen::VectorXf products(values.cols());
    sheet.for_each_column(
        [&](Index other) { products(other) = signs.col(other).dot(signs.col(node)); });
    products(node) = 0;
    Index partner = 0;
    products.cwiseAbs().maxCoeff(&partner);
    for (Index row = 0; row < values.rows(); ++row) {
      if (!std::isnan(values(row, node)) || signs(row, partner) == 0) continue;
      sum += products(partner) > 0 ? signs(row, partner) : -signs(row, partner);
      ++count;
    }
  }
  return sum < -noise_reach(1) * std::sqrt(count);
}

}  // namespace

void read_floors(Sheet& sheet) {
  const Index n = sheet.size();
  const Index n_live = (!sheet.values().array().isNaN()).rowwise().any().count();
  Eigen::ArrayXd blanks(n), floors(n), for_zeros(n);
  sheet.for_each_column([&](Index node) {
    const Floor found = floor_of(sheet.values().col(node), n_live);
    blanks(node) = found.blank;
    for_zeros(node) = found.has_censored_zeros ? found.least : NAN;
    floors(node) = found.has_gaps ? std::nextafter(found.least, -HUGE_VAL) : NAN;
  });
  const std::vector<Index> suspects = marked(floors.isFinite().cast<int>());
  if (!suspects.empty() && !gaps_are_censored(sheet, suspects)) floors.setConstant(NAN);
  const std::vector<Index> censored =
      marked((floors.isFinite() || for_zeros.isFinite()).cast<int>());
  const std::vector<Index> stuck = marked(blanks.isFinite().cast<int>());
  if (!censored.empty()) sheet.notes.push_back({"detection-limits", censored});
  if (!stuck.empty()) sheet.notes.push_back({"stuck-values", stuck});
  if (censored.empty() && stuck.empty()) return;
  sheet.take_by_column([blanks, floors, for_zeros, live = sheet.weights](
                           Index node, Index first, Eigen::Ref<Vector> values) {
    for (Index row = 0; row < values.size(); ++row) {
      if (std::isnan(values(row)) && live(first + row) > 0) values(row) = floors(node);
      if (values(row) == 0 && !std::isnan(for_zeros(node))) values(row) = for_zeros(node);
      if (values(row) == blanks(node)) values(row) = NAN;
    }
  });
}

}  // namespace pgl::prepare
