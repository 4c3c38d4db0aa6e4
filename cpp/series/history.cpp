#include "series/history.hpp"

#include "linalg/ordered.hpp"
#include "linalg/parallel.hpp"

namespace pgl::series {

History::History(ConstView table, Depths depths, Index window, Monitor& monitor)
    : depths_(std::move(depths)),
      window_(window),
      values_(window + table.cols(), table.rows() + 1),
      is_seen_(table.cols(), table.rows()),
      means_(table.rows()),
      scales_(table.rows()) {
  values_.topRows(window_).setZero();
  values_.col(size()).setOnes();
  linalg::transpose(table, values_.block(window_, 0, rows(), size()));
  for_each(monitor, [&](Index node) {
    is_seen_.col(node) = !at({node, 0}).array().isNaN();
    replace(node, at({node, 0}));
  });
}

void History::replace(Index node, const Vector& values) {
  auto column = values_.col(node).tail(rows()).array();
  const auto is_seen = is_seen_.col(node).array();
  const auto count = static_cast<double>(std::max<Index>(is_seen.count(), 1));
  means_(node) = is_seen.select(values.array(), 0).sum() / count;
  column = is_seen.select(values.array() - means_(node), 0);
  // Only rounding spreads a constant about its mean.
  const double spread = std::sqrt(column.square().sum() / count);
  const bool varies = spread > 2 * std::abs(column.sum() / count);
  scales_(node) = varies ? spread : 1;
  column *= varies ? 1 / spread : 0;
  fill(node, {{node, 1, 1}});
}

Vector History::usable(Index target, const Terms& terms) const {
  Index longest = 1;
  for (const Term& term : terms) longest = std::max(longest, term.lag);
  Vector mask = Vector::Zero(rows());
  for (Index t = 1; t < rows(); ++t) {
    if (depths_(t) >= longest && is_seen_(t, target) && is_seen_(t - 1, target)) mask(t) = 1;
  }
  return mask;
}

void History::fill(Index node, const Terms& own) {
  // An explosive regression must not run away in a long gap.
  const double bound = values_.col(node).cwiseAbs().maxCoeff();
  for (Index t = 0; t < rows(); ++t) {
    if (is_seen_(t, node) || depths_(t) == 0) continue;
    double forecast = 0;
    for (const Term& term : own)
      forecast += term.weight * at({term.source, std::min<Index>(term.lag, depths_(t))})(t);
    values_(window_ + t, node) = std::clamp(forecast, -bound, bound);
  }
}

void History::add_factors(const Matrix& weights) {
  if (weights.cols() == 0) return;
  values_.conservativeResize(Eigen::NoChange, size() + 1 + weights.cols());
  linalg::ordered::multiply(linalg::Op::plain, values_.leftCols(size()), linalg::Op::plain, weights,
                            values_.rightCols(weights.cols()));
}

void History::for_each(Monitor& monitor, const std::function<void(Index)>& body) const {
  linalg::polled_for(size(), 256 * rows(), monitor, body);
}

}  // namespace pgl::series
