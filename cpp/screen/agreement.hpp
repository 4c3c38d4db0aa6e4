// The pass over pairs on bits. Every pair is compared at the places that its later node has marked,
// and the few that come near a node's bar on the whole of their codes.
#pragma once

#include "screen/candidates.hpp"
#include "screen/codes.hpp"

namespace pgl::screen {

// The share of the bits in which two codes agree, less that in which they differ, in a direction
// that is allowed. A correlation r gives about 2 arcsin(r) / π. It counts for no more than the vote
// of the marked places and a margin, so that vote alone can rule a pair out, in any order of pairs.
class Agreement {
 public:
  Agreement(const Codes& codes, const GraphRules& rules);

  // One that does not exceed the bar may come out too high, but not over the bar.
  float operator()(Index a, Index b, float bar = -1) const {
    const Word* const one = &codes_(0, std::min(a, b));
    const Word* const other = &codes_(0, std::max(a, b));
    int differing = 0;
#pragma GCC unroll 8
    for (Index w = 0; w < kCodeParts * words_; ++w) differing += count_ones(one[w] ^ other[w]);
    const int surplus = bits_ - 2 * differing;
    const int whole = std::max(agreeing_ ? surplus : -bits_, opposed_ ? -surplus : -bits_);
    if (size_of(whole) <= bar) return bar;

    const Word* const marks = other + kCodeParts * words_;
    int vote = marked_[std::max(a, b)] / 2;
    for (Index w = 0; w < words_; ++w) vote -= count_ones((one[w] ^ other[w]) & marks[w]);
    const int strength = std::max(agreeing_ ? vote : -1, opposed_ ? -vote - 1 : -1);
    const int most = strength >= decisive_ ? bits_ : kBitsPerVote * (strength + margin_);
    return strength < 0 ? -1 : size_of(std::min(whole, most));
  }

  // Offers the pairs from one range of nodes to a later one, or within one.
  void scan_tile(Index top, Index bottom, Index left, Index right, Candidates& into) const;

 private:
  // The surplus of agreeing bits, in all parts, that goes with each unit of a small vote.
  static constexpr int kBitsPerVote = 4 * kCodeParts;

  [[nodiscard]] float size_of(int surplus) const { return static_cast<float>(surplus) * step_; }
  // No pair whose vote is weaker exceeds the bar. A tenth of a bit is for rounding.
  [[nodiscard]] int need_of(float bar) const {
    const float votes = (std::max(bar, 0.0F) / step_ - 0.1F) / kBitsPerVote;
    return std::clamp(static_cast<int>(votes + 1) - margin_, 0, decisive_);
  }

  const Codes& codes_;
  Index words_;
  int bits_;  // of all parts
  bool agreeing_;
  bool opposed_;
  int margin_;
  int decisive_;
  float step_;               // of the agreement, for one bit
  std::vector<int> marked_;  // the number of each node's marks
};

// As for products. The side only tells how the shares of a pass were cut.
void scan_pairs(const Codes& codes, Index side, Index split, Candidates& into, Monitor& monitor);

}  // namespace pgl::screen
