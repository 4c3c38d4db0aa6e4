#include "screen/agreement.hpp"

#include <array>

namespace pgl::screen {
namespace {

// The codes of two ranges stay in the second cache.
constexpr Index kCachedWords = Index{1} << 16;

Index lowest_bit(std::uint64_t bits) {
#ifdef __GNUC__
  return __builtin_ctzll(bits);
#else
  Index place = 0;
  for (; (bits & 1U) == 0; bits >>= 1U) ++place;
  return place;
#endif
}

}  // namespace

Agreement::Agreement(const Codes& codes, const GraphRules& rules)
    : codes_(codes), words_(codes.rows() / kCodeParts) {
  const auto bits = static_cast<std::int32_t>(words_ * kWordBits);
  agreeing_ = rules.along(1) > 0 ? 0 : bits;
  opposed_ = rules.along(-1) > 0 ? bits : 2 * bits;
  margin_ = static_cast<std::int32_t>(kBitMargin * std::sqrt(bits));
  half_bits_ = static_cast<float>(bits) / 2;
  step_ = 2 / static_cast<float>(kParts * bits);
}

void Agreement::scan_tile(Index top, Index bottom, Index left, Index right,
                          Candidates& into) const {
  Codes words = Codes::Zero(kPanelNodes, words_);
  std::array<std::int32_t, kPanelNodes> reaches{};
  // Near pairs are gathered and then followed up together, which spares most of the branches.
  constexpr Index kBatch = 32;
  struct Near {
    Node a, b;
    float size;
  };
  std::array<Near, kBatch * kPanelNodes + 2> near{};
  for (Index first = top; first < bottom; first += kPanelNodes) {
    const Index count = std::min(kPanelNodes, bottom - first);
    words.topRows(count) = codes_.block(0, first, words_, count).transpose();
    const Codes arranged = kernels_.arranged(words);
    const Panel panel{arranged.data(), words_, reaches.data(), agreeing_, opposed_};
    for (Index b = top == left ? first + 1 : left; b < right;) {
      for (Index l = 0; l < count; ++l) reaches[l] = reach_of(*into.bars(first + l));
      Index found = 0;
      for (const Index last = std::min(right, b + kBatch); b < last; ++b) {
        const Index lanes = top == left ? std::min(count, b - first) : count;
        std::uint64_t bits = kernels_.near(panel, &codes_(0, b), reach_of(*into.bars(b))) &
                             (~std::uint64_t{0} >> (kPanelNodes - lanes));
        do {
          for (int twice = 0; twice < 2; ++twice, bits &= bits - 1) {
            near[found].a = static_cast<Node>(first + lowest_bit(bits | std::uint64_t{1} << 63U));
            near[found].b = static_cast<Node>(b);
            found += bits != 0 ? 1 : 0;
          }
        } while (bits != 0);
      }
      for (Index k = 0; k < found; ++k) near[k].size = (*this)(near[k].a, near[k].b);
      for (Index k = 0; k < found; ++k) {
        const auto [one, other, size] = near[k];
        if (size > *into.bars(one)) into.offer(one, other, size);
        if (size > *into.bars(other)) into.offer(other, one, size);
      }
    }
  }
}

// The nodes are cut into ranges, and in each round the numbers of a tile's two ranges have one sum.
// So no node is in two tiles of a round, and the threads need no lock.
void scan_pairs(const Codes& codes, Index /*side*/, Index split, Candidates& into,
                Monitor& monitor) {
  const Index n = codes.cols();
  const Agreement agreement(codes, into.rules());
  const Index wanted = std::min(kCachedWords / codes.rows(), n / (16 * linalg::thread_count()));
  const Index width = (wanted / kPanelNodes + 1) * kPanelNodes;
  std::vector<Index> cuts;
  for (Index first = 0; first < split; first += width) cuts.push_back(first);
  for (Index first = split; first < n; first += width) cuts.push_back(first);
  const auto ranges = static_cast<Index>(cuts.size());
  cuts.push_back(n);
  for (Index round = 0; round < ranges && monitor.poll(); ++round) {
    const Index cost = width * width * codes.rows() / (4 * kCodeParts);
    linalg::polled_for(ranges, cost, monitor, [&](Index upper) {
      const Index lower = (round + ranges - upper) % ranges;
      if (upper > lower || (split > 0 && (cuts[upper] >= split || cuts[lower] < split))) return;
      agreement.scan_tile(cuts[upper], cuts[upper + 1], cuts[lower], cuts[lower + 1], into);
    });
    monitor.advance(static_cast<double>(round + 1) / static_cast<double>(ranges));
  }
}

}  // namespace pgl::screen
