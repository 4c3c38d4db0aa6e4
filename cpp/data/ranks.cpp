#include "data/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "linalg/dense.hpp"
#include "linalg/normal.hpp"
#include "linalg/parallel.hpp"

namespace pgl::data {
namespace {

// Under this share of the weight, a slice's mean is lost to rounding, and its middle stands in.
constexpr double kThinSlice = 1e-7;

void score(Eigen::Ref<Vector> column, const Vector& weights) {
  std::vector<std::pair<double, Index>> sorted;
  double total = 0;
  for (Index row = 0; row < column.size(); ++row) {
    if (weights(row) == 0 || std::isnan(column(row))) continue;
    sorted.emplace_back(column(row), row);
    total += weights(row);
  }
  std::sort(sorted.begin(), sorted.end());
  column.setConstant(std::numeric_limits<double>::quiet_NaN());

  double below = 0;
  double density_below = 0;
  double mean_square = 0;
  for (auto first = sorted.begin(), last = first; first != sorted.end(); first = last) {
    double share = 0;
    for (; last != sorted.end() && last->first == first->first; ++last) {
      share += weights(last->second) / total;
    }
    // The mean of z between a and b is (φ(a) − φ(b)) / (Φ(b) − Φ(a)).
    const double density_above =
        last == sorted.end() ? 0 : linalg::normal_density(linalg::normal_quantile(below + share));
    const double mean = share < kThinSlice ? linalg::normal_quantile(below + share / 2)
                                           : (density_below - density_above) / share;
    for (auto tie = first; tie != last; ++tie) column(tie->second) = mean;
    mean_square += share * mean * mean;
    below += share;
    density_below = density_above;
  }
  column /= std::sqrt(mean_square);
}

}  // namespace

Matrix normal_scores(const Rows& rows, const Vector& weights, Monitor& monitor) {
  monitor.report("ranking", 0);
  Matrix scores(rows.count, rows.n_nodes);
  for_each_view(rows, rows.all(), monitor, [&](Index first, ConstView chunk) {
    linalg::transpose(chunk, scores.middleRows(first, chunk.cols()));
  });
  // A batch takes well under a second, unless a single column does.
  const Index batch = linalg::thread_count() * std::max<Index>(1, (Index{1} << 19) / rows.count);
  for (Index first = 0; first < rows.n_nodes; first += batch) {
    monitor.poll();
    linalg::parallel_for_at<linalg::Simd::plain>(
        std::min(batch, rows.n_nodes - first), 100 * rows.count,
        [&](Index k) { score(scores.col(first + k), weights); });
  }
  return scores;
}

}  // namespace pgl::data
