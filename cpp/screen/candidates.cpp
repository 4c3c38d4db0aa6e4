#include "screen/candidates.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/ordered.hpp"
#include "linalg/parallel.hpp"

namespace pgl::screen {
namespace {

// A tile's side. Smaller ones waste less on the diagonal; larger ones are packed less often, but
// one must stay in cache and take well under a second.
constexpr Index kSmallestTile = 256;
constexpr Index kLargestTile = 1536;
// Multiples of one over this add up exactly, in any order.
constexpr double kCubeSteps = 1 << 20;

bool stronger(const Correlate& x, const Correlate& y) {
  return x.size != y.size ? x.size > y.size : x.node < y.node;
}

}  // namespace

void Candidates::offer(Index node, Index other, float size) {
  if (node == other || contains(rules_.forbidden, node, other)) return;
  Correlate* const list = &lists_[node * most_];
  Index& count = counts_[node];
  const Correlate offered{size, static_cast<std::int32_t>(other)};
  if (count == most_ && !stronger(offered, *list)) return;
  if (count == most_) std::pop_heap(list, list + count--, stronger);
  list[count] = offered;
  std::push_heap(list, list + ++count, stronger);
  // Just below the weakest, so that a tie is judged by its node.
  if (count == most_) bars_[node] = std::nextafter(list->size, -HUGE_VALF);
}

void Candidates::add_sums(double n_counted, double cubes) {
  n_counted_ += n_counted;
  cubes_ += std::round(cubes * kCubeSteps) / kCubeSteps;
}

// Hardly any entry passes, so a whole run of them is first held against the bar at once.
void Candidates::scan(const Floats& tile, Index top, Index left, Index height, Index width) {
  const auto up = static_cast<float>(rules_.along(1));
  const auto down = static_cast<float>(-rules_.along(-1));
  const auto size_of = [up, down](float value) { return std::max(up * value, down * value); };
  const Index runs = (height + kLanes - 1) / kLanes;
  Matrix sums(2, width);
  linalg::parallel_for(width, 2 * height, [&](Index j) {
    const float* const column = tile.col(j).data();
    const Index above = counted_ >= 1 ? 0 : top == left ? j : height;
    const float counted = counted_;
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
      const float bar = bars_[left + j];
      int passing = 0;
#pragma omp simd reduction(| : passing)
      for (Index l = 0; l < kLanes; ++l) passing |= size_of(values[l]) > bar ? 1 : 0;
      for (Index l = 0; passing != 0 && l < std::min(kLanes, height - first); ++l) {
        const float size = size_of(values[l]);
        if (size > bars_[left + j]) offer(left + j, top + first + l, size);
      }
    }
  });
  add_sums(sums.row(0).sum(), sums.row(1).sum());
  if (top == left) return;
  linalg::parallel_for(runs, kLanes * width, [&](Index run) {
    const Index first = run * kLanes;
    const float* const bars = &bars_[top + first];
    for (Index j = 0; j < width; ++j) {
      const float* const values = tile.col(j).data() + first;
      linalg::prefetch(&tile(first, std::min(j + linalg::kColumnsAhead, width - 1)));
      int passing = 0;
#pragma omp simd reduction(| : passing)
      for (Index l = 0; l < kLanes; ++l) passing |= size_of(values[l]) > bars[l] ? 1 : 0;
      for (Index l = 0; passing != 0 && l < kLanes; ++l) {
        if (size_of(values[l]) > bars[l]) offer(top + first + l, left + j, size_of(values[l]));
      }
    }
  });
}

Candidates::Candidates(Index n, const Pass& pass, const GraphRules& rules)
    : rules_(rules),
      most_(pass.most),
      counted_(static_cast<float>(pass.counted)),
      lists_(n * pass.most),
      counts_(n),
      bars_(n, static_cast<float>(pass.least)) {}

Candidates::Candidates(const Floats& columns, const Pass& pass, const GraphRules& rules,
                       Monitor& monitor, const TileSharer* sharer)
    : Candidates(columns.cols(), pass, rules) {
  const Index n = columns.cols();
  const Index side = std::clamp(n / 4 / kLanes * kLanes, kSmallestTile, kLargestTile);
  if (sharer != nullptr && n > side) {
    sharer->run(columns, pass, side, rules, *this, monitor);
  } else {
    scan_tiles(columns, side, 0, monitor);
  }
  sort_lists();
}

Candidates::Candidates(const Floats& columns, const Pass& pass, Index side, Index split,
                       const GraphRules& rules, Monitor& monitor)
    : Candidates(columns.cols(), pass, rules) {
  scan_tiles(columns, side, split, monitor);
}

// A heap's order would show how it was filled.
void Candidates::sort_lists() {
  const auto n = static_cast<Index>(counts_.size());
  linalg::parallel_for(n, most_ * most_, [&](Index node) {
    std::sort_heap(&lists_[node * most_], &lists_[node * most_] + counts_[node], stronger);
  });
}

void Candidates::scan_tiles(const Floats& columns, Index side, Index split, Monitor& monitor) {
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
      scan(tile, top, left, height, width);
    }
    monitor.advance(1 - std::pow(1 - static_cast<double>(gap) / static_cast<double>(n), 2));
  }
}

Graph Candidates::pairs() const {
  const auto n = static_cast<Index>(counts_.size());
  Graph found;
  for (Index a = 0; a < n; ++a) {
    for (const Correlate* own = of(a); own < of(a) + count(a); ++own) {
      const Index b = own->node;
      const auto is_a = [a](const Correlate& other) { return other.node == a; };
      if (a < b || std::none_of(of(b), of(b) + count(b), is_a))
        found.push_back(pair_of(a, b, own->size));
    }
  }
  return sorted_pairs(std::move(found), n);
}

}  // namespace pgl::screen
