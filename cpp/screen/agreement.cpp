#include "screen/agreement.hpp"

#include "linalg/parallel.hpp"
#include "screen/panel.hpp"

namespace pgl::screen {
namespace {

// The codes of two ranges and the lists of one stay in the last cache.
constexpr Index kCachedWords = Index{1} << 17;

}  // namespace

Agreement::Agreement(const Codes& codes, const GraphRules& rules)
    : codes_(codes),
      words_(part_words(codes)),
      bits_(static_cast<int>(kCodeParts * words_ * kWordBits)),
      agreeing_(rules.along(1) > 0),
      opposed_(rules.along(-1) > 0),
      margin_(static_cast<int>(kVoteMargin * std::sqrt(words_ * kWordBits)) + 1),
      decisive_(static_cast<int>(kDecisiveAgreement * bits_ / kBitsPerVote)),
      step_(1 / static_cast<float>(bits_)),
      marked_(codes.cols()) {
  linalg::parallel_for(codes.cols(), 2 * words_,
                       [&](Index node) { marked_[node] = count_marks(codes, node); });
}

void Agreement::scan_tile(Index top, Index bottom, Index left, Index right,
                          Candidates& into) const {
  const MarkedPlaces marked(codes_, left, right);
  const auto need = [&](Index node) { return need_of(*into.bars(node)); };
  for (Index first = top; first < bottom; first += kPanelNodes) {
    const Panel panel(codes_, first, std::min(kPanelNodes, bottom - first), need);
    for (Index b = std::max(first + 1, left); b < right; ++b) {
      Word near[kPanelWords];
      panel.find_near(marked, b, need(b), agreeing_, opposed_, near);
      for (Index w = 0; w < kPanelWords; ++w) {
        for (; near[w] != 0; near[w] &= near[w] - 1) {
          const Index a = first + w * kWordBits + lowest_bit(near[w]);
          if (a >= std::min(b, bottom)) break;
          const float size = (*this)(a, b, std::min(*into.bars(a), *into.bars(b)));
          if (size > *into.bars(a)) into.offer(a, b, size);
          if (size > *into.bars(b)) into.offer(b, a, size);
        }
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
  const Index wanted = std::min(kCachedWords / codes.rows(), n / (6 * linalg::thread_count()));
  const Index width = std::max<Index>(wanted / kPanelNodes, 1) * kPanelNodes;
  std::vector<Index> cuts;
  for (Index first = 0; first < split; first += width) cuts.push_back(first);
  for (Index first = split; first < n; first += width) cuts.push_back(first);
  const auto ranges = static_cast<Index>(cuts.size());
  cuts.push_back(n);
  for (Index round = 0; round < ranges && monitor.poll(); ++round) {
    const Index cost = width * width * part_words(codes) / 4;
    linalg::polled_for(ranges, cost, monitor, [&](Index upper) {
      const Index lower = (round + ranges - upper) % ranges;
      if (upper > lower || (split > 0 && (cuts[upper] >= split || cuts[lower] < split))) return;
      agreement.scan_tile(cuts[upper], cuts[upper + 1], cuts[lower], cuts[lower + 1], into);
    });
    monitor.advance(static_cast<double>(round + 1) / static_cast<double>(ranges));
  }
}

}  // namespace pgl::screen
