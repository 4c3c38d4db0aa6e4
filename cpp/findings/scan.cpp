#include "findings/scan.hpp"

#include <algorithm>
#include <cmath>

#include "findings/outliers.hpp"
#include "linalg/parallel.hpp"

namespace pgl::findings {
namespace {

constexpr Index kPanelColumns = 16;
constexpr Index kPanelRows = 256;

struct RowSums {
  double length = 0;  // squared, in standard units
  double sum = 0;     // of the offsets from the origin; NaN if the row has a gap
  double zeros = 0;
  double present = 0;
};

struct ColumnSums {
  explicit ColumnSums(Index n)
      : least(Vector::Constant(n, HUGE_VAL)), most(Vector::Constant(n, -HUGE_VAL)) {
    for (Vector* part : {&last, &sums, &squares, &products}) part->setZero(n);
  }

  RowSums add(const double* values, const double* origin, const double* scale) {
    double *const low = least.data(), *const high = most.data(), *const before = last.data();
    double *const sum1 = sums.data(), *const sum2 = squares.data(), *const lagged = products.data();
    double length = 0, sum = 0, zeros = 0, present = 0;
    const Index n = least.size();
#pragma omp simd reduction(+ : length, sum, zeros, present)
    for (Index i = 0; i < n; ++i) {
      const double value = values[i], offset = value - origin[i], scaled = offset * scale[i];
      const double z = std::isnan(value) ? 0.0 : scaled;
      const double lowest = low[i], highest = high[i];
      low[i] = value < lowest ? value : lowest;
      high[i] = value > highest ? value : highest;
      sum1[i] += z;
      sum2[i] += z * z;
      lagged[i] += z * before[i];
      before[i] = z;
      length += z * z;
      sum += offset;
      zeros += value == 0 ? 1.0 : 0.0;
      present += std::isnan(value) ? 0.0 : 1.0;
    }
    return {length, sum, zeros, present};
  }

  Vector least, most, last, sums, squares, products;
};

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
  ColumnSums columns(n);
  RowLengths lengths;
  Spread sums;
  double zeros = 0;

  const auto take = [&](Index row, const RowSums& own) {
    if (!std::isnan(own.sum)) sums.add(own.sum);
    if (own.present == 0) return;
    if (own.zeros < own.present) {
      zeros += own.zeros;
    } else if (++found.n_zero_rows <= kMostListed) {
      found.zero_rows.push_back(row);
    }
    lengths.add(row, own.length / own.present, !panel.rows.empty() && panel.rows.back() == row);
  };
  std::vector<RowSums> of_chunk(std::min(data.rows.count, data.rows.chunk_size()));
  panel.rows.reserve(turns.size());
  data::for_each_view(data.rows, data.rows.all(), monitor, [&](Index first, ConstView chunk) {
    // One call, for the wide vectors: each row needs the one before it.
    linalg::parallel_for(1, 0, [&](Index) {
      for (Index k = 0; k < chunk.cols(); ++k) {
        if (!data.counts(first + k)) continue;
        of_chunk[k] = columns.add(chunk.col(k).data(), data.origin.data(), data.scale.data());
      }
    });
    for (Index k = 0; k < chunk.cols(); ++k) {
      if (!data.counts(first + k)) continue;
      const auto turn = static_cast<Index>(panel.rows.size());
      if (turn < panel.values.cols() && turns[turn] == found.count) {
        for (Index p = 0; p < panel.values.rows(); ++p) {
          const Index i = probes[p];
          const double z = (chunk(i, k) - data.origin(i)) * data.scale(i);
          panel.values(p, turn) = std::isnan(z) ? 0 : z;
        }
        panel.rows.push_back(first + k);
      }
      take(first + k, of_chunk[k]);
      ++found.count;
    }
  });

  const auto count = static_cast<double>(found.count);
  found.least = std::move(columns.least);
  found.most = std::move(columns.most);
  const Eigen::ArrayXd offsets = (columns.sums / count).array().square();
  const Eigen::ArrayXd variances = (columns.squares.array() / count - offsets).max(1e-300);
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
