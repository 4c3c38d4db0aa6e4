#include "engine/square_root.hpp"

#include <random>

#include "graph/model.hpp"
#include "linalg/lanes.hpp"
#include "linalg/median.hpp"
#include "linalg/normal.hpp"
#include "linalg/ordered.hpp"

namespace pgl::engine {
namespace {

// Eigenvalues under this share of the mean are not resolved, as if there were such a ridge. They
// add little to the root, and most are noise.
constexpr double kLeastEigenvalue = 0.01;
// The iteration ends once no eigenvalue is off by more than this share.
constexpr double kRootError = 0.05;

// A multiple of M^(−1/4), by a coupled Newton iteration. Each step multiplies M by the fourth power
// of the linear polynomial that best narrows its spectrum [low, 1]. Unlike an eigendecomposition,
// the products can be interrupted, and give the same bits on any number of threads.
Floats inverse_fourth_root(Floats matrix, Monitor& monitor) {
  const Index size = matrix.rows();
  matrix /= static_cast<float>(matrix.cast<double>().norm());
  Floats found;
  double low = std::max(kLeastEigenvalue * matrix.diagonal().mean(), kFloatRounding);
  while (low < 1 - kRootError) {
    const double fourth_root = std::pow(low, 0.25);
    const double slope = (1 - fourth_root) / (1 - fourth_root * low);
    // x (1 − slope x)⁴ is then equal at both ends, and has its peak at 1 / (5 slope).
    const double gain = std::pow(5 * slope, 0.25) / 0.8;
    Floats step = static_cast<float>(gain) *
                  (Floats::Identity(size, size) - static_cast<float>(slope) * matrix);
    found = found.size() == 0 ? step : symmetric_product(found, step, monitor);
    low = std::pow(gain * (1 - slope), 4);
    if (low >= 1 - kRootError) break;
    for (int squaring = 0; squaring < 2; ++squaring) step = symmetric_product(step, step, monitor);
    matrix = symmetric_product(matrix, step, monitor);
  }
  return found;
}

// out = left × right, in panels between polls. `out` may be `right` itself.
void multiply_panels(const Floats& left, const Floats& right, Floats& out, Monitor& monitor) {
  for (Index first = 0; first < right.cols(); first += left.rows()) {
    monitor.poll();
    const Index width = std::min(left.rows(), right.cols() - first);
    const Floats panel = right.middleCols(first, width);
    linalg::ordered::multiply(linalg::Op::plain, left, linalg::Op::plain, panel,
                              out.middleCols(first, width));
  }
}

// At most kRootRows rows with nearly the same covariance. Sums with random signs are a sample from
// it.
Floats few_rows(const Floats& rows, Monitor& monitor) {
  if (rows.rows() <= kRootRows) return rows;
  std::mt19937 random(0);
  Floats signs(kRootRows, rows.rows());
  for (float& sign : signs.reshaped()) sign = (random() & 1U) != 0 ? 1.0F : -1.0F;
  Floats found(kRootRows, rows.cols());
  multiply_panels(signs, rows, found, monitor);
  return found;
}

}  // namespace

Floats half_whitened(const Floats& rows, const Vector& scales, Monitor& monitor) {
  Floats found = few_rows(rows, monitor);
  found *= (scales / scales.maxCoeff()).cast<float>().asDiagonal();
  const Floats whitener = inverse_fourth_root(symmetric_product(found, found, monitor), monitor);
  multiply_panels(whitener, found, found, monitor);
  return found;
}

Entries root_entries(const Floats& rows, const Vector& scales, const screen::PassContext& context) {
  Floats columns = half_whitened(rows, scales, context.monitor);
  const Index n = columns.cols();
  const Index depth = columns.rows();
  const Eigen::ArrayXd logs =
      columns.colwise().squaredNorm().cast<double>().cwiseMax(kRounding).array().log();
  linalg::parallel_for(n, depth, [&](Index a) { columns.col(a).normalize(); });
  // The noise is that of a correlation if the nodes far outnumber the rows, and half of it if they
  // are few. Most pairs are unrelated, so any n of them tell it.
  Vector sizes(n);
  for (Index a = 0; a < n; ++a)
    sizes(a) = std::abs(linalg::dot(&columns(0, a), &columns(0, (a + n / 2) % n), depth));
  const double error =
      std::max(linalg::median_of(sizes) / linalg::normal_quantile(0.75), kLeastRootError);
  // All of a hub's neighbours are related, and the hub must not be crowded out of their lists. So
  // the lists have together as many places as Z Zᵀ has.
  const Index most = std::min(n, std::max(kWideCandidates, depth * depth / n));
  const screen::PassContext own{std::pow(error, -2), context.rules, context.sharer,
                                context.monitor};
  return {screen::signed_products(columns, most, own), (logs - logs.mean()).exp(), error};
}

}  // namespace pgl::engine
