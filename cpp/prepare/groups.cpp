#include "linalg/ordered.hpp"
#include "prepare/steps.hpp"

namespace pgl::prepare {
namespace {

// A group has at least so many rows, and no sample is repeated more often than twice this.
constexpr Index kShortestGroup = 4;
// So many rows are searched for twins before all are.
constexpr Index kTriedRows = 128;
// The most values of the probed columns that are held at once.
constexpr Index kMostProbedValues = Index{1} << 25;

// Standardised, with each gap at the value before it. No rare value can make a group by itself, so
// far ones are drawn in, and a column that seldom leaves one value is left out.
Matrix filled(Matrix values) {
  for (auto column : values.colwise()) {
    for (Index row = 1; row < column.size(); ++row) {
      if (std::isnan(column(row))) column(row) = column(row - 1);
    }
    column = standardised(column).cwiseMax(-3).cwiseMin(3);
    if (quantile_of(column, 0.9) - quantile_of(column, 0.1) < 0.01) column.setZero();
  }
  return values;
}

// The noise of a series apart from its jumps and its trend, from its changes over one and two rows.
struct Noise {
  explicit Noise(const Matrix& series) {
    const auto changes = [&](Index lag) -> Matrix {
      return series.bottomRows(series.rows() - lag) - series.topRows(series.rows() - lag);
    };
    const auto mean_squares = [](const Matrix& steps) -> Eigen::ArrayXd {
      const Vector lengths = steps.rowwise().squaredNorm();
      const double most =
          (2 + 16.0 / static_cast<double>(steps.cols())) * quantile_of(lengths, 0.5);
      const Vector usual = (lengths.array() <= most).cast<double>();
      // A column that seldom moves has nothing but jumps.
      const Vector half = steps.cwiseAbs2().colwise().mean() / 2;
      return half.cwiseMax(steps.cwiseAbs2().transpose().lazyProduct(usual) / usual.sum());
    };
    steps = changes(1);
    const Eigen::ArrayXd one = mean_squares(steps) + 1e-12;
    memory = (mean_squares(changes(2)) / one - 1).min(0.99);
    // That of a long sum, for an autoregression of order 1.
    deviations = (one / 2 * (1 + memory.max(0.0))).sqrt() / (1 - memory.max(0.0));
  }

  Matrix steps;
  Eigen::ArrayXd memory;
  Eigen::ArrayXd deviations;
};

// How many independent columns these are worth.
double effective_columns(const Matrix& values) {
  Matrix products(values.cols(), values.cols());
  linalg::ordered::multiply(linalg::Op::transposed, values, linalg::Op::plain, values, products);
  const Vector scales = (products.diagonal().array() + 1e-300).rsqrt();
  products = scales.asDiagonal() * products * scales.asDiagonal();
  return std::max(std::pow(products.trace(), 2) / products.squaredNorm(), 1.0);
}

// Binary segmentation: the first row of each group, and then the number of rows. A cut must raise
// the mean over the columns of the χ² statistic of their means beyond `bar`.
std::vector<Index> cuts_of(const Matrix& sums, double bar) {
  std::vector<Index> cuts{0, sums.cols() - 1};
  for (std::size_t k = 0; k + 1 < cuts.size();) {
    const Index first = cuts[k], last = cuts[k + 1];
    double most = bar * static_cast<double>(sums.rows());
    Index best = 0;
    for (Index row = first + kShortestGroup; row <= last - kShortestGroup; ++row) {
      const double share = static_cast<double>(row - first) / static_cast<double>(last - first);
      const double statistic =
          (sums.col(row) - (1 - share) * sums.col(first) - share * sums.col(last)).squaredNorm() /
          (share * (1 - share) * static_cast<double>(last - first));
      if (statistic > std::exchange(most, std::max(most, statistic))) best = row;
    }
    if (best > 0) cuts.insert(cuts.begin() + static_cast<Index>(k) + 1, best);
    k += best > 0 ? 0 : 1;
  }
  return cuts;
}

// The share of the differences between the groups' means that comes in the one step at each cut.
double sharpness(const Matrix& sums, const std::vector<Index>& cuts) {
  const auto mean = [&](Index first, Index last) -> Vector {
    return (sums.col(last) - sums.col(first)) / static_cast<double>(last - first);
  };
  double along = 0, squares = 0;
  for (std::size_t k = 1; k + 1 < cuts.size(); ++k) {
    const Index cut = cuts[k];
    const Vector shift = mean(cut, cuts[k + 1]) - mean(cuts[k - 1], cut);
    along += shift.dot(mean(cut, cut + 1) - mean(cut - 1, cut));
    squares += shift.squaredNorm();
  }
  return along / squares;
}

// The number of its steps, if a column only rises or only falls, and otherwise 0.
Index monotone_steps(Column column) {
  Index up = 0, down = 0;
  double last = NAN;
  for (Index row = 0; row < column.size() && up * down == 0; ++row) {
    up += column(row) > last ? 1 : 0;
    down += column(row) < last ? 1 : 0;
    last = std::isnan(column(row)) ? last : column(row);
  }
  return up * down == 0 ? up + down : 0;
}

// From each of the rows, which have the length 1, to some of them: one less the cosine, which a
// row's own volatility does not change.
Floats distances_to(const Floats& rows, const std::vector<Index>& chosen) {
  Floats found = Floats::Ones(rows.rows(), static_cast<Index>(chosen.size()));
  linalg::ordered::multiply(linalg::Op::plain, rows, linalg::Op::transposed,
                            Floats(rows(chosen, Eigen::all)), found, -1, 1);
  for (Index k = 0; k < found.cols(); ++k) found(chosen[k], k) = HUGE_VALF;
  return found;
}

// The distance below which rows are twins, or else 0. A `slack` above 1 widens the bounds.
double twin_distance(const Floats& distances, double slack) {
  const double near = quantile_of(distances.colwise().minCoeff().transpose().cast<double>(), 0.5);
  if (!(near < kTwinDistance + (slack - 1) / 20)) return 0;
  // Neighbours in time, or in a few factors, leave no gap between the near pairs and the rest.
  const auto per_row = [&](double bound) {
    return static_cast<double>((distances.array() < static_cast<float>(bound)).count()) /
           static_cast<double>(distances.cols());
  };
  const double bar = std::min((2 * near + 1) / 3, 3 * near + 0.02);
  const double linked = per_row(bar), between = per_row(std::min((near + 2) / 3, 2 * bar)) - linked;
  return 10 * between > slack * linked || linked > slack * 2 * kShortestGroup ? 0 : bar;
}

}  // namespace

bool average_replicates(Sheet& sheet) {
  const std::vector<Index> live = marked((sheet.weights.array() > 0).cast<int>());
  const std::vector<Index> nodes = spread_over(sheet.size(), 8 * kProbedColumns);
  const auto count = static_cast<Index>(live.size());
  Floats values(count, nodes.size());
  Eigen::ArrayXf squares = Eigen::ArrayXf::Zero(count);
  for (Index k = 0; k < values.cols(); ++k) {
    values.col(k) = standardised(sheet.values().col(nodes[k]))(live).cast<float>();
    squares += values.col(k).array().square();
  }
  values.array().colwise() /= (squares + 1e-30F).sqrt().eval();
  // A few rows rule out most tables. Steps of the golden ratio fall in with no period of theirs.
  std::vector<Index> tried(kTriedRows);
  for (Index k = 0; k < kTriedRows; ++k) tried[k] = k * 618'034 % 1'000'000 * count / 1'000'000;
  if (count > kTriedRows && twin_distance(distances_to(values, tried), 2) == 0) return false;
  const Floats distances = distances_to(values, spread_over(count, count));
  const auto bar = static_cast<float>(twin_distance(distances, 1));
  if (bar == 0) return false;

  std::vector<std::vector<Index>> samples;
  std::vector<Index> repeats;
  for (Index row = 0; row < count; ++row) {
    const std::vector<Index> twins = marked((distances.col(row).array() < bar).cast<int>());
    // Replicates are all near each other.
    for (const Index twin : twins) {
      if ((distances.col(twin).array() < bar).count() > static_cast<Index>(twins.size()) + 1)
        return false;
    }
    if (!twins.empty() && twins.front() < row) repeats.push_back(live[row]);
    if (twins.empty() || twins.front() < row) continue;
    samples.push_back({live[row]});
    for (const Index twin : twins) samples.back().push_back(live[twin]);
  }
  if (3 * static_cast<Index>(repeats.size()) < count) return false;
  sheet.take_by_column([samples](Index /*node*/, Index /*first*/, Eigen::Ref<Vector> column) {
    for (const std::vector<Index>& rows : samples) {
      const Eigen::ArrayXd own = column(rows);
      column(rows.front()) =
          own.isNaN().select(0, own).sum() / static_cast<double>((!own.isNaN()).count());
    }
  });
  sheet.drop(repeats);
  sheet.notes.push_back({"replicates", {}, repeats});
  return true;
}

double remove_group_means(Sheet& sheet) {
  const Index count = sheet.weights.size();
  const Index width = std::clamp<Index>(kMostProbedValues / count, 1, kProbedColumns);
  const Matrix series = filled(sheet.columns(spread_over(sheet.size(), width)));
  const Noise noise(series);
  // A column that hardly moves within the groups must not decide alone.
  const Vector scales = noise.deviations.max(0.1).inverse();
  Matrix sums = Matrix::Zero(series.cols(), count + 1);
  for (Index row = 0; row < count; ++row)
    sums.col(row + 1) = sums.col(row) + series.row(row).transpose().cwiseProduct(scales);
  // Laurent and Massart's bound on the tail of χ².
  const double tail = (std::log(static_cast<double>(count)) + 7) / effective_columns(noise.steps);
  const std::vector<Index> cuts = cuts_of(sums, 1 + 2 * std::sqrt(tail) + 2 * tail);
  const auto n_groups = static_cast<Index>(cuts.size()) - 1;
  if (n_groups == 1 || sharpness(sums, cuts) < kSharpStep || n_groups * sheet.size() > kSheetValues)
    return 1;

  const auto group_of = [cuts](Index row) {
    return std::upper_bound(cuts.begin(), cuts.end(), row) - cuts.begin() - 1;
  };
  Eigen::ArrayXXd means = Eigen::ArrayXXd::Zero(sheet.size(), n_groups), counts = means;
  Eigen::ArrayXd last = Eigen::ArrayXd::Constant(sheet.size(), NAN);
  Eigen::ArrayXi moves = Eigen::ArrayXi::Zero(sheet.size());
  data::for_each_view(sheet.rows(), {0, count}, sheet.monitor, [&](Index first, ConstView chunk) {
    for (Index row = 0; row < chunk.cols(); ++row) {
      const auto values = chunk.col(row).array();
      const Index group = group_of(first + row);
      means.col(group) += values.isNaN().select(0, values);
      counts.col(group) += (!values.isNaN()).cast<double>();
      if (cuts[group] == first + row) last.setConstant(NAN);
      moves += (values > last || values < last).cast<int>();
      last = values.isNaN().select(last, values);
    }
  });
  // A column that only names the groups would be left with nothing.
  means = (means / counts.max(1.0)).colwise() * (moves > 0).cast<double>();
  sheet.take_by_column([means, group_of](Index node, Index first, Eigen::Ref<Vector> values) {
    for (Index row = 0; row < values.size(); ++row)
      values(row) -= means(node, group_of(first + row));
  });
  sheet.notes.push_back({"group-means", {}, {cuts.begin(), cuts.end() - 1}});
  return 1 - static_cast<double>(n_groups - 1) /
                 static_cast<double>((sheet.weights.array() > 0).count());
}

// A column with many steps, each of many rows, names groups instead.
bool is_merely_sorted(const Sheet& sheet) {
  const Matrix& values = sheet.values();
  const auto is_key = [&](Column column) {
    const Index steps = monotone_steps(column);
    return steps > 0 && (steps < 10 || 5 * steps > values.rows());
  };
  bool has_key = is_key(sheet.row_sums(NAN));
  for (Index node = 0; node < values.cols() && !has_key; ++node) has_key = is_key(values.col(node));
  if (!has_key) return false;
  const Noise noise(filled(values(Eigen::all, spread_over(sheet.size(), kProbedColumns))));
  return quantile_of(noise.memory, 0.5) < kLeastMemory;
}

}  // namespace pgl::prepare
