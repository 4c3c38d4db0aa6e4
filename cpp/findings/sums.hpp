// The running sums of the rows and the columns, for a scan.
#pragma once

#include <algorithm>
#include <cmath>

#include "findings/scan.hpp"
#include "linalg/parallel.hpp"

namespace pgl::findings {

// Nodes whose running sums stay in the nearest cache together.
constexpr Index kBlockNodes = 256;

struct RowSums {
  double length = 0;  // squared, in standard units
  double sum = 0;     // of the offsets from the origin; NaN if the row has a gap
  double zeros = 0;
  double present = 0;

  void add(const RowSums& part) {
    length += part.length;
    sum += part.sum;
    zeros += part.zeros;
    present += part.present;
  }
};

struct ColumnSums {
  explicit ColumnSums(Index n)
      : least(Vector::Constant(n, HUGE_VAL)), most(Vector::Constant(n, -HUGE_VAL)) {
    for (Vector* part : {&last, &sums, &squares, &products, &n_zeros}) part->setZero(n);
  }

  // The nodes first, ..., end − 1 of a row.
  RowSums add(const double* values, const double* origin, const double* scale, Index first,
              Index end) {
    double *const low = least.data(), *const high = most.data(), *const before = last.data();
    double *const sum1 = sums.data(), *const sum2 = squares.data(), *const lagged = products.data();
    double* const own_zeros = n_zeros.data();
    double length = 0, sum = 0, zeros = 0, present = 0;
#pragma omp simd reduction(+ : length, sum, zeros, present)
    for (Index i = first; i < end; ++i) {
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
      const double zero = value == 0 ? 1.0 : 0.0;
      own_zeros[i] += zero;
      zeros += zero;
      present += std::isnan(value) ? 0.0 : 1.0;
    }
    return {length, sum, zeros, present};
  }

  Vector least, most, last, sums, squares, products, n_zeros;
};

// Both passes call take(row, its sums, what copies its values) for each row that counts.
template <class Take>
ColumnSums dense_sums(const StandardRows& data, Monitor& monitor, const Take& take) {
  const Index n = data.rows.n_nodes;
  const Index blocks = (n + kBlockNodes - 1) / kBlockNodes;
  ColumnSums columns(n);
  std::vector<RowSums> parts;
  data::for_each_view(data.rows, data.rows.all(), monitor, [&](Index first, ConstView chunk) {
    parts.resize(blocks * chunk.cols());
    linalg::parallel_for(blocks, 4 * kBlockNodes * chunk.cols(), [&](Index block) {
      for (Index k = 0; k < chunk.cols(); ++k) {
        if (!data.counts(first + k)) continue;
        parts[block * chunk.cols() + k] =
            columns.add(chunk.col(k).data(), data.origin.data(), data.scale.data(),
                        block * kBlockNodes, std::min(n, (block + 1) * kBlockNodes));
      }
    });
    for (Index k = 0; k < chunk.cols(); ++k) {
      if (!data.counts(first + k)) continue;
      for (Index block = 1; block < blocks; ++block) parts[k].add(parts[block * chunk.cols() + k]);
      take(first + k, parts[k], [&](Vector& values) { values = chunk.col(k); });
    }
  });
  return columns;
}

// It sums each value's offset from a zero's, and adds the zeros' part at the end.
template <class Take>
ColumnSums sparse_sums(const StandardRows& data, Monitor& monitor, const Take& take) {
  const Index n = data.rows.n_nodes;
  const Vector zeros = -data.origin.cwiseProduct(data.scale);
  const RowSums empty{zeros.squaredNorm(), -data.origin.sum(), static_cast<double>(n),
                      static_cast<double>(n)};
  ColumnSums columns(n);
  Vector opening = Vector::Zero(n);  // the offsets of the first row
  Eigen::ArrayXd stored = Eigen::ArrayXd::Zero(n);
  Eigen::ArrayXd last_turn = stored - 1;  // at which `last` was set
  double turn = 0;
  data::for_each_sparse(data.rows, monitor, [&](const data::SparseChunk& chunk) {
    for (Index k = 0; k < chunk.count(); ++k) {
      if (!data.counts(chunk.span.first + k)) continue;
      RowSums own = empty;
      for (Index at = chunk.starts[k]; at < chunk.starts[k + 1]; ++at) {
        const Index i = chunk.nodes[at];
        const double value = chunk.values[at], offset = value * data.scale(i);
        const double square = offset * (offset + 2 * zeros(i));
        columns.least(i) = std::min(columns.least(i), value);
        columns.most(i) = std::max(columns.most(i), value);
        columns.sums(i) += offset;
        columns.squares(i) += square;
        columns.products(i) += last_turn(i) == turn - 1 ? offset * columns.last(i) : 0;
        columns.last(i) = offset;
        last_turn(i) = turn;
        ++stored(i);
        columns.n_zeros(i) -= value != 0 ? 1 : 0;
        if (turn == 0) opening(i) = offset;
        own.add({square, value, value != 0 ? -1.0 : 0.0, 0});
      }
      take(chunk.span.first + k, own, [&](Vector& values) {
        values.setZero();
        for (Index at = chunk.starts[k]; at < chunk.starts[k + 1]; ++at) {
          values(chunk.nodes[at]) = chunk.values[at];
        }
      });
      ++turn;
    }
  });
  const Vector closing = (last_turn == turn - 1).select(columns.last, 0);
  columns.products += zeros.cwiseProduct(2 * columns.sums - opening - closing + (turn - 1) * zeros);
  columns.n_zeros.array() += turn;
  columns.sums += turn * zeros;
  columns.squares += turn * zeros.cwiseAbs2();
  columns.least = (stored < turn).select(columns.least.cwiseMin(0.0), columns.least);
  columns.most = (stored < turn).select(columns.most.cwiseMax(0.0), columns.most);
  return columns;
}

}  // namespace pgl::findings
