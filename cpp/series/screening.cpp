#include "series/screening.hpp"

#include "linalg/lanes.hpp"
#include "linalg/normal.hpp"
#include "screen/agreement.hpp"
#include "screen/products.hpp"
#include "series/constants.hpp"

namespace pgl::series {
namespace {

Index rounded_up(Index count, Index step) { return (count + step - 1) / step * step; }

// For every `stride`-th target, the sources whose correlation with it is over `least`. The passes
// take one table, so the targets come first in it, and then the sources at their lag.
std::vector<Terms> correlated(const Floats& shocks, const Floats& sources, Index lag, Index stride,
                              double least, Monitor& monitor) {
  const Index n = sources.cols(), depth = sources.rows(), count = n / stride;
  const Index side = std::min(screen::tile_side(n), rounded_up(count, kLanes));
  const Index split = rounded_up(count, side);
  const auto column_at = [&](Index node, float* spare) -> const float* {
    if (node < count) return &shocks(0, node * stride);
    std::fill_n(spare, node < split ? depth : lag, 0.0F);
    if (node >= split) std::copy_n(&sources(0, node - split), depth - lag, spare + lag);
    return spare;
  };
  GraphRules rules;
  rules.is_signed = true;
  const bool by_bits = count > std::max(screen::kExactNodes, 2 * depth);
  // A correlation r gives an agreement of about 2 r / π.
  const double bar = by_bits ? least * 2 / static_cast<double>(EIGEN_PI) : least;
  screen::Candidates found(split + n, {kListed, bar, 1}, rules);
  if (by_bits) {
    const screen::Codes codes = screen::codes_of({depth, split + n, column_at}, depth, monitor);
    screen::scan_pairs(codes, side, split, found, monitor);
  } else {
    Floats columns(depth, split + n);
    for (Index node = 0; node < columns.cols(); ++node) {
      float* const into = &columns(0, node);
      if (const float* from = column_at(node, into); from != into) std::copy_n(from, depth, into);
    }
    screen::scan_pairs(columns, side, split, found, monitor);
  }
  found.sort_lists(monitor);
  std::vector<Terms> lists(count);
  linalg::parallel_for_at<linalg::Simd::plain>(count, kListed * depth, [&](Index k) {
    const auto later = shocks.col(k * stride).tail(depth - lag);
    for (Index place = 0; place < found.count(k); ++place) {
      const Index source = found.of(k)[place].node - split;
      if (source != k * stride &&
          std::abs(later.dot(sources.col(source).head(depth - lag))) > least)
        lists[k].push_back({source, lag});
    }
  });
  return lists;
}

}  // namespace

Floats unit_columns(const History& history, const std::function<Vector(Index)>& column_of,
                    Monitor& monitor) {
  Floats columns = Floats::Zero(rounded_up(history.rows(), kLanes), history.size());
  history.for_each(monitor, [&](Index node) {
    columns.col(node).head(history.rows()) = column_of(node).normalized().cast<float>();
  });
  return columns;
}

void screen_lag(const Floats& shocks, const Floats& sources, Index lag, double bar,
                std::vector<Terms>& lists, Monitor& monitor) {
  const Index n = sources.cols();
  const double error = 1 / std::sqrt(static_cast<double>(sources.rows()));
  if (n > kProbedFrom && bar > 0) {
    const auto probed =
        correlated(shocks, sources, lag, n / kProbed, std::sqrt(bar) * error, monitor);
    if (std::all_of(probed.begin(), probed.end(), std::mem_fn(&Terms::empty))) return;
  }
  // Noise alone lists one source for each target.
  const double z = -linalg::normal_quantile(0.5 / static_cast<double>(n));
  const auto found = correlated(shocks, sources, lag, 1, z * error, monitor);
  for (Index target = 0; target < n; ++target)
    lists[target].insert(lists[target].end(), found[target].begin(), found[target].end());
}

}  // namespace pgl::series
