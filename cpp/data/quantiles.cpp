#include "data/quantiles.hpp"

#include "linalg/normal.hpp"
#include "linalg/parallel.hpp"

namespace pgl::data {
namespace {

// The table has about so many values, within these bounds for one column.
constexpr Index kTableValues = Index{1} << 18;
constexpr Index kFewestQuantiles = 33;
constexpr Index kMostQuantiles = 257;
// A bin has at least so many rows.
constexpr Index kBinRows = 5;

// Averages sorted columns in bins. Too few rows for two bins give two points, which tell only the
// mean and the mean absolute deviation.
Matrix bin_means(const Matrix& sorted) {
  const Index count = sorted.rows();
  Matrix means(std::max<Index>(count / kBinRows, 2), sorted.cols());
  if (count < 2 * kBinRows) {
    const Eigen::RowVectorXd centre = sorted.colwise().mean();
    const Eigen::RowVectorXd reach = (sorted.rowwise() - centre).cwiseAbs().colwise().mean() / 2;
    means << centre - reach, centre + reach;
    return means;
  }
  for (Index bin = 0; bin < means.rows(); ++bin) {
    const Index first = bin * count / means.rows();
    const Index size = (bin + 1) * count / means.rows() - first;
    means.row(bin) = (sorted.middleRows(first, size) / static_cast<double>(size)).colwise().sum();
    // Ties stay exact.
    means.row(bin) =
        means.row(bin).cwiseMax(sorted.row(first)).cwiseMin(sorted.row(first + size - 1));
  }
  return means;
}

// A column's normal deviates, values and scores, in ascending order.
Matrix sorted_column(const Eigen::Ref<const Vector>& values, const Eigen::Ref<const Vector>& scores,
                     const Vector& weights) {
  std::vector<Index> order;
  for (Index row = 0; row < scores.size(); ++row) {
    if (!std::isnan(scores(row))) order.push_back(row);
  }
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return values(a) < values(b); });
  Matrix sorted(order.size(), 3);
  const double total = weights(order).sum();
  double before = 0;
  for (Index k = 0; k < sorted.rows(); ++k) {
    const Index row = order[k];
    sorted.row(k) << linalg::normal_quantile((before + weights(row) / 2) / total), values(row),
        scores(row);
    before += weights(row);
  }
  return sorted;
}

// The row whose first entry is this, by linear interpolation, or else the nearer end.
Eigen::RowVectorXd interpolated(const Matrix& knots, double place) {
  const auto places = knots.col(0);
  const Index above = std::upper_bound(places.begin(), places.end(), place) - places.begin();
  if (above == 0 || above == knots.rows()) return knots.row(std::max<Index>(above - 1, 0));
  const double share = (place - places(above - 1)) / (places(above) - places(above - 1));
  return knots.row(above - 1) + share * (knots.row(above) - knots.row(above - 1));
}

}  // namespace

std::tuple<Vector, Matrix, Matrix> quantiles_of(const Rows& rows, ConstView scores,
                                                const Vector& weights, Monitor& monitor) {
  const Index n = rows.n_nodes;
  const Index live = (weights.array() > 0).count();
  const Vector even = Vector::LinSpaced(live, 0, 1);
  Vector grid = bin_means(sorted_column(even, even, Vector::Ones(live))).col(0);
  const Index most = std::clamp(kTableValues / n, kFewestQuantiles, kMostQuantiles);
  if (grid.size() > most) grid = Vector::LinSpaced(most, grid(0), grid(grid.size() - 1)).eval();

  Matrix values(n, grid.size()), known(n, grid.size());
  // Columns are copied in batches of 2²⁰ values, but the rows are read at most 16 times.
  const Index step = std::max((Index{1} << 20) / rows.count, (n + 15) / 16);
  for (Index node = 0; node < n; node += step) {
    Matrix batch(rows.count, std::min(step, n - node));
    for_each_view(rows, rows.all(), monitor, [&](Index first, ConstView chunk) {
      batch.middleRows(first, chunk.cols()) = chunk.middleRows(node, batch.cols()).transpose();
    });
    const std::function<void(Index)> tabulate = [&](Index k) {
      const Matrix knots = bin_means(sorted_column(batch.col(k), scores.col(node + k), weights));
      for (Index place = 0; place < grid.size(); ++place) {
        const Eigen::RowVectorXd found = interpolated(knots, grid(place));
        values(node + k, place) = found(1);
        known(node + k, place) = found(2);
      }
    };
    linalg::polled_for(batch.cols(), 400 * rows.count, monitor, tabulate);
  }
  return {grid, values, known};
}

}  // namespace pgl::data
