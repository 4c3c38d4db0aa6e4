#include "data/ranks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

namespace pgl::data {
namespace {

// Under this share of the weight, a slice's mean is lost to rounding, and its middle stands in.
constexpr double kThinSlice = 1e-7;
// Rounding in a sum of weights leaves nothing of a tail smaller than this.
constexpr double kLeastTail = 1e-16;

double density(double z) {
  constexpr double kPeak = 0.3989422804014327;  // 1 / √(2π)
  return kPeak * std::exp(-z * z / 2);
}

// Abramowitz and Stegun's 26.2.22, good to 3e-3, and then two of Halley's steps.
double quantile(double probability) {
  const double tail = std::max(std::min(probability, 1 - probability), kLeastTail);
  const double t = std::sqrt(-2 * std::log(tail));
  double z = (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t)) - t;
  for (int step = 0; step < 2; ++step) {
    const double newton = (std::erfc(-z / std::sqrt(2.0)) / 2 - tail) / density(z);
    z -= newton / (1 + z * newton / 2);
  }
  return probability < 0.5 ? z : -z;
}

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
    const double density_above = last == sorted.end() ? 0 : density(quantile(below + share));
    const double mean =
        share < kThinSlice ? quantile(below + share / 2) : (density_below - density_above) / share;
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
  for_each_chunk(rows, rows.all(), monitor, [&](Index first, const Matrix& chunk) {
    scores.middleRows(first, chunk.cols()) = chunk.transpose();
  });
  for (Index node = 0; node < rows.n_nodes; ++node) {
    monitor.poll();
    score(scores.col(node), weights);
  }
  return scores;
}

}  // namespace pgl::data
