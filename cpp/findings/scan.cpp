#include "findings/scan.hpp"

#include <algorithm>
#include <cmath>

#include "findings/outliers.hpp"
#include "findings/sums.hpp"

namespace pgl::findings {
namespace {

constexpr Index kPanelColumns = 16;
constexpr Index kPanelRows = 256;

// Welford's running mean and sum of squares.
struct Spread {
  void add(double value) {
    const double step = value - mean;
    mean += step / ++count;
    squares += step * (value - mean);
  }

  double count = 0, mean = 0, squares = 0;
};

Index count_weighted(const StandardRows& data) {
  return data.weights.size() == 0 ? data.rows.count : (data.weights.array() > 0).count();
}

}  // namespace

std::vector<Index> spread_over(Index count, Index most) {
  std::vector<Index> chosen(std::min(count, most));
  const auto size = static_cast<Index>(chosen.size());
  for (Index k = 0; k < size; ++k) chosen[k] = k * count / size;
  return chosen;
}

Scan scan(const StandardRows& data, Monitor& monitor) {
  const Index n = data.rows.n_nodes;
  const std::vector<Index> probes = spread_over(n, kPanelColumns);
  const std::vector<Index> turns = spread_over(count_weighted(data), kPanelRows);
  Scan found;
  Panel& panel = found.panel;
  panel.values.resize(static_cast<Index>(probes.size()), static_cast<Index>(turns.size()));
  RowLengths lengths;
  ShapeSums shapes(n);
  Vector values(n);
  Spread sums;
  double zeros = 0;

  const auto take = [&](Index row, const RowSums& own, const auto& copy_to) {
    const auto turn = static_cast<Index>(panel.rows.size());
    if (turn < panel.values.cols() && turns[turn] == found.count) {
      copy_to(values);
      shapes.add(values, data.origin, data.scale);
      for (Index p = 0; p < panel.values.rows(); ++p) {
        const Index i = probes[p];
        const double z = (values(i) - data.origin(i)) * data.scale(i);
        panel.values(p, turn) = std::isnan(z) ? 0 : z;
      }
      panel.rows.push_back(row);
    }
    ++found.count;
    if (!std::isnan(own.sum)) sums.add(own.sum);
    if (own.present == 0) return;
    if (own.zeros < own.present) {
      zeros += own.zeros;
    } else if (++found.n_zero_rows <= kMostListed) {
      found.zero_rows.push_back(row);
    }
    lengths.add(row, own.length / own.present, !panel.rows.empty() && panel.rows.back() == row);
  };
  ColumnSums columns =
      data.rows.read_sparse ? sparse_sums(data, monitor, take) : dense_sums(data, monitor, take);

  const auto count = static_cast<double>(found.count);
  found.least = std::move(columns.least);
  found.most = std::move(columns.most);
  const Eigen::ArrayXd offsets = (columns.sums / count).array().square();
  const Eigen::ArrayXd variances = (columns.squares.array() / count - offsets).max(1e-300);
  found.means = data.origin + (columns.sums / count).cwiseQuotient(data.scale);
  found.deviations = variances.sqrt() / data.scale.array();
  found.n_zeros = std::move(columns.n_zeros);
  found.shapes = shapes.finish();
  found.persistence = (columns.products.array() / (count - 1) - offsets) / variances;
  if (2 * sums.count > count) {
    const double apart = (variances / data.scale.array().square()).sum();
    found.sum_spread = sums.squares / sums.count / apart;
    found.mean_sum = sums.mean + data.origin.sum();
  }
  found.zero_share = zeros / (count * static_cast<double>(n));
  found.outlying_rows = lengths.outlying();
  return found;
}

}  // namespace pgl::findings
