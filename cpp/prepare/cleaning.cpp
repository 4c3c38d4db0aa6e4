#include <array>
#include <map>

#include "prepare/steps.hpp"

namespace pgl::prepare {
namespace {

// The numbers that surveys, loggers and data formats use for a missing value.
bool is_usual_code(double value) {
  constexpr std::array kEitherSign{9.,     77.,     88.,      98.,        99.,    777.,  888.,
                                   998.,   999.,    9999.,    99.9,       99.99,  999.9, 999.99,
                                   9999.9, 99'999., 999'999., 9'999'999., 32'767.};
  constexpr std::array kOneSign{-1., -7., -8., -200., -32'768., 97., 997., 9998., 65'535.};
  const auto near = [](double x, double code) {
    return std::abs(x - code) < 1e-7 * std::abs(code);
  };
  return std::abs(value) > 1e19 ||
         std::any_of(kEitherSign.begin(), kEitherSign.end(),
                     [&](double code) { return near(std::abs(value), code); }) ||
         std::any_of(kOneSign.begin(), kOneSign.end(),
                     [&](double code) { return near(value, code); });
}

// A column's distinct values in ascending order, with the number of values before each.
struct Levels {
  explicit Levels(const Vector& sorted) : values(sorted.size()), before(sorted.size() + 1) {
    Index size = 0;
    for (Index k = 0; k < sorted.size(); ++k) {
      values[size] = sorted(k);
      before[size] = k;
      size += k == 0 || sorted(k) != sorted(k - 1) ? 1 : 0;
    }
    values.resize(size);
    before.resize(size);
    before.push_back(sorted.size());
  }
  [[nodiscard]] Index count(Index first, Index last) const {
    return before[last + 1] - before[first];
  }

  std::vector<double> values;
  std::vector<Index> before;
};

// Whether the levels from `first` to `last` are data, and all those outside them are not.
bool is_cut(const Levels& levels, const Vector& sorted, Index first, Index last, bool codes,
            bool cells) {
  const std::vector<double>& values = levels.values;
  const auto top = static_cast<Index>(values.size()) - 1;
  const double range = values[last] - values[first];
  const Index inside = levels.count(first, last);
  const auto at = [&](double share) {
    return quantile_in(sorted.segment(levels.before[first], inside), share);
  };
  // A long tail, or a column that seldom leaves one value, has wide gaps by nature.
  const bool is_compact = range <= 6 * (at(0.95) - at(0.05));
  for (Index k = first > 0 ? 0 : last + 1; k <= top; k = k + 1 == first ? last + 1 : k + 1) {
    const bool is_high = k > last;
    const double end = values[is_high ? last : first];
    const double gap = std::abs(values[k] - end);
    // So does a skewed column on its long side. The ratio is about 3 for a Gaussian.
    const double start = at(is_high ? 0.05 : 0.95);
    const double skew =
        std::max(std::abs(end - start) / (std::abs(at(0.5) - start) + 1e-300) / 3, 1.0);
    // Small codes are also counts that occur by chance, but a scale of answers has no thin tail.
    const bool is_sure = std::abs(values[k]) > 50 || values[k] < 0;
    const bool lies_apart = gap > range / 2 || (values[k] < 0 && end >= 0);
    const bool is_code =
        codes && is_usual_code(values[k]) && gap > 1.5 &&
        (levels.count(k, k) > 2
             ? lies_apart && (is_sure || (is_compact && levels.count(last, last) > 2))
             : is_sure && is_compact && gap > range * std::min(skew, 10.0));
    const bool is_corrupt = cells && is_compact && last - first > 4 &&
                            gap > kCorruptGap * range * skew * skew &&
                            50 * (levels.before.back() - inside) <= std::max<Index>(inside, 50);
    if (!is_code && !is_corrupt) return false;
  }
  return true;
}

// This spares most columns the sort. A cut takes off an extreme value, and one that is corrupt
// leaves nearly all the others in a small part of the range.
bool may_be_cut(Column column, bool codes, bool cells) {
  const auto [least, most] = range_of(column);
  if (codes && (is_usual_code(least) || is_usual_code(most))) return true;
  if (!cells) return false;
  const auto [count, mean, deviation] = moments_of(column);
  const double reach = (most - least) / (1 + 2 * kCorruptGap);
  const Index beyond = std::min(count_below(column, mean - reach),
                                static_cast<Index>(count) - count_below(column, mean + reach));
  return 50 * static_cast<double>(beyond) <= std::max(count, 50.0) && !has_few_values(column, 5);
}

// The bounds of a column's data. Each lies midway across a gap, so that it is no row's value.
std::pair<double, double> bounds_of(Column column, bool codes, bool cells) {
  if (!may_be_cut(column, codes, cells)) return {-HUGE_VAL, HUGE_VAL};
  const Vector sorted = sorted_values(column);
  const Levels levels(sorted);
  const std::vector<double>& values = levels.values;
  const auto top = static_cast<Index>(values.size()) - 1;
  // The places at either end that could be cuts, the innermost first.
  const auto cuts_from = [&](Index end, Index inwards) {
    std::vector<Index> cuts{end};
    for (Index k = 1; k <= std::min(top - 1, std::max<Index>(top / 50, 4)); ++k) {
      const Index place = end + inwards * k;
      const double gap = std::abs(values[place] - values[place - inwards]);
      const bool changes_sign = inwards > 0 && values[place - 1] < 0 && values[place] >= 0;
      if (changes_sign || gap > std::abs(values[place] - values[top / 2]) / 2)
        cuts.insert(cuts.begin(), place);
    }
    return cuts;
  };
  for (const Index first : cuts_from(0, 1)) {
    for (const Index last : cuts_from(top, -1)) {
      if (first >= last || levels.count(first, last) < kFewestRows / 2 ||
          !is_cut(levels, sorted, first, last, codes, cells)) {
        continue;
      }
      const double range = values[last] - values[first];
      const auto margin = [&](Index in, Index out) {
        return std::min(std::abs(values[out] - values[in]) * 0.99, 2 * kCorruptGap * range);
      };
      return {first > 0 ? values[first] - margin(first, first - 1) : -HUGE_VAL,
              last < top ? values[last] + margin(last, last + 1) : HUGE_VAL};
    }
  }
  return {-HUGE_VAL, HUGE_VAL};
}

}  // namespace

void drop_corrupt_rows(Sheet& sheet) {
  if (sheet.size() < 3) return;
  Matrix values = sheet.columns(spread_over(sheet.size(), kProbedColumns));
  // For each row, its zeros, and its values far from their column's middle less those near it.
  Eigen::ArrayXd zeros = Eigen::ArrayXd::Zero(values.rows()), far = zeros;
  Index n_measured = 0;
  for (auto column : values.colwise()) {
    sheet.monitor.poll();
    const double middle = quantile_of(column, 0.5);
    const double unit = quantile_of((column.array() - middle).abs().matrix(), 0.75);
    const double scale = unit > 0 ? 1 / unit : NAN;
    n_measured += unit > 0 ? 1 : 0;
    for_each_row(column.size(), [&, middle, scale, x = column.data()](Index row, Index /*lane*/) {
      zeros(row) += x[row] == 0 ? 1.0 : 0.0;
      x[row] = std::abs(x[row] - middle) * scale;
      far(row) += (x[row] > 1 ? 1.0 : 0.0) - (x[row] <= 1 ? 1.0 : 0.0);
    });
  }
  // Each row's median, or 1 if that is less.
  const Vector lengths = Vector::NullaryExpr(values.rows(), [&](Index row) {
    return far(row) < 0 ? 1 : quantile_of(values.row(row).transpose(), 0.5);
  });
  const Vector sorted = sorted_values(lengths);
  double most = HUGE_VAL;
  // A median of few columns says little about the row.
  for (Index k = sorted.size() - sorted.size() / 10; n_measured >= 3 && k < sorted.size(); ++k) {
    if (sorted(k) > kCorruptGap * sorted(k - 1)) most = std::min(most, sorted(k - 1));
  }
  const auto all_zero = zeros == static_cast<double>(values.cols());
  const Index n_zeros = std::lround(all_zero.select(0, zeros).sum());
  const bool zeros_are_rare = 20 * n_zeros < (values.rows() - all_zero.count()) * values.cols() &&
                              2 * all_zero.count() < values.rows();
  const std::vector<Index> rows =
      marked((lengths.array() > most ||
              (all_zero && Eigen::Array<bool, -1, 1>::Constant(all_zero.size(), zeros_are_rare)))
                 .cast<int>());
  if (rows.empty()) return;
  sheet.drop(rows);
  sheet.notes.push_back({"corrupt-rows", {}, rows});
}

void mask_codes(Sheet& sheet, bool codes, bool cells) {
  Eigen::ArrayXd low(sheet.size()), high(sheet.size());
  sheet.for_each_column([&](Index node) {
    std::tie(low(node), high(node)) = bounds_of(sheet.values().col(node), codes, cells);
  });
  const std::vector<Index> nodes = marked((low.isFinite() || high.isFinite()).cast<int>());
  if (nodes.empty()) return;
  std::map<double, Note> notes;  // one for each code, and one under 0 for all corrupt cells
  for (const Index node : nodes) {
    sheet.monitor.poll();
    for (const double value : sheet.values().col(node)) {
      if (!(value < low(node) || value > high(node))) continue;
      const bool is_code = codes && is_usual_code(value);
      const Note fresh = is_code ? Note{"missing-code", {}, {}, value} : Note{"corrupt-cells"};
      Note& note = notes.try_emplace(is_code ? value : 0, fresh).first->second;
      if (note.columns.empty() || note.columns.back() != node) note.columns.push_back(node);
    }
  }
  for (const auto& entry : notes) sheet.notes.push_back(entry.second);
  sheet.take_by_column([low, high](Index node, Index /*first*/, Eigen::Ref<Vector> values) {
    for (double& value : values) value = value < low(node) || value > high(node) ? NAN : value;
  });
}

}  // namespace pgl::prepare
