#include "screen/products.hpp"

#include "linalg/lanes.hpp"
#include "linalg/ordered.hpp"

namespace pgl::screen {
namespace {

// A tile's side. Smaller ones waste less on the diagonal; larger ones are packed less often, but
// one must stay in cache and take well under a second.
constexpr Index kSmallestTile = 256;
constexpr Index kLargestTile = 1536;

// Hardly any entry passes, so a whole run of them is first held against the bar at once.
void scan_tile(const Floats& tile, Index top, Index left, Index height, Index width,
               Candidates& into) {
  const auto up = static_cast<float>(into.rules().along(1));
  const auto down = static_cast<float>(-into.rules().along(-1));
  const auto size_of = [up, down](float value) { return std::max(up * value, down * value); };
  const Index runs = (height + kLanes - 1) / kLanes;
  const auto counted = static_cast<float>(into.pass().counted);
  Matrix sums(2, width);
  linalg::parallel_for(width, 2 * height, [&](Index j) {
    const float* const column = tile.col(j).data();
    const Index above = counted >= 1 ? 0 : top == left ? j : height;
    int count = 0;
    float cubes = 0;
#pragma omp simd reduction(+ : count, cubes)
    for (Index i = 0; i < above; ++i) {
      count += size_of(column[i]) > counted ? 1 : 0;
      cubes += column[i] * column[i] * column[i];
    }
    sums(0, j) = count;
    sums(1, j) = cubes;
    for (Index first = 0; first < height; first += kLanes) {
      const float* const values = tile.col(j).data() + first;
      const float bar = *into.bars(left + j);
      int passing = 0;
#pragma omp simd reduction(| : passing)
      for (Index l = 0; l < kLanes; ++l) passing |= size_of(values[l]) > bar ? 1 : 0;
      for (Index l = 0; passing != 0 && l < std::min(kLanes, height - first); ++l) {
        const float size = size_of(values[l]);
        if (size > *into.bars(left + j)) into.offer(left + j, top + first + l, size);
      }
    }
  });
  into.add_sums(sums.row(0).sum(), sums.row(1).sum());
  if (top == left) return;
  linalg::parallel_for(runs, kLanes * width, [&](Index run) {
    const Index first = run * kLanes;
    const float* const bars = into.bars(top + first);
    for (Index j = 0; j < width; ++j) {
      const float* const values = tile.col(j).data() + first;
      linalg::prefetch(&tile(first, std::min(j + linalg::kColumnsAhead, width - 1)));
      int passing = 0;
#pragma omp simd reduction(| : passing)
      for (Index l = 0; l < kLanes; ++l) passing |= size_of(values[l]) > bars[l] ? 1 : 0;
      for (Index l = 0; passing != 0 && l < kLanes; ++l) {
        if (size_of(values[l]) > bars[l]) into.offer(top + first + l, left + j, size_of(values[l]));
      }
    }
  });
}

}  // namespace

Index tile_side(Index n_nodes) {
  return std::clamp(n_nodes / 4 / kLanes * kLanes, kSmallestTile, kLargestTile);
}

void scan_pairs(const Floats& columns, Index side, Index split, Candidates& into,
                Monitor& monitor) {
  const Index n = columns.cols();
  // An odd number of cache lines from column to column, so that a row does not evict itself.
  Floats tile = Floats::Zero(side + kLanes / 2, std::min(side, n));
  std::vector<Index> depths;
  for (Index top = 0; top < n; top += side)
    depths.push_back(linalg::used_depth(columns.middleCols(top, std::min(side, n - top))));
  for (Index gap = 0; gap < n; gap += side) {
    for (Index top = 0; top + gap < n && monitor.poll(); top += side) {
      const Index left = top + gap;
      if (split > 0 && (top >= split || left < split)) continue;
      const Index height = std::min(side, n - top);
      const Index width = std::min(side, n - left);
      linalg::ordered::multiply(
          linalg::Op::transposed, columns.block(0, top, depths[top / side], height),
          linalg::Op::plain, columns.block(0, left, depths[top / side], width),
          tile.topLeftCorner(height, width));
      scan_tile(tile, top, left, height, width, into);
    }
    monitor.advance(1 - std::pow(1 - static_cast<double>(gap) / static_cast<double>(n), 2));
  }
}

}  // namespace pgl::screen
