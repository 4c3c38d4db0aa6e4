// The pass over pairs on bits. All pairs are compared on the first part of their codes, and the few
// that come near a node's bar on the rest.
#pragma once

#include "screen/candidates.hpp"
#include "screen/hamming.hpp"

namespace pgl::screen {

// The share of the bits in which two codes agree, less that in which they differ, in a direction
// that is allowed. A correlation r gives about 2 arcsin(r) / π. It counts for no more than that of
// the first part and a margin, so the first part alone can rule a pair out, in any order of pairs.
class Agreement {
 public:
  Agreement(const Codes& codes, const GraphRules& rules);

  float operator()(Index a, Index b) const {
    const auto [first, all] = kernels_.count(&codes_(0, a), &codes_(0, b), words_);
    const std::int32_t distance =
        std::max(kParts * (distance_of(first, 1) - margin_), distance_of(all, kParts));
    return 1 - static_cast<float>(distance) * step_;
  }

  // Offers the pairs from one range of nodes to another, or within one.
  void scan_tile(Index top, Index bottom, Index left, Index right, Candidates& into) const;

 private:
  static constexpr auto kParts = static_cast<std::int32_t>(kCodeParts);

  [[nodiscard]] std::int32_t distance_of(std::int32_t count, std::int32_t parts) const {
    return std::min(parts * agreeing_ + count, parts * opposed_ - count);
  }
  // No pair at this distance in the first part, or beyond, exceeds the bar. A tenth of a bit is for
  // rounding.
  [[nodiscard]] std::int32_t reach_of(float bar) const {
    return static_cast<std::int32_t>((1 - std::max(bar, -2.0F)) * half_bits_ + 1.1F) + margin_;
  }

  const Codes& codes_;
  HammingKernels kernels_ = hamming_kernels().back();
  Index words_;
  std::int32_t agreeing_;
  std::int32_t opposed_;
  std::int32_t margin_;
  float half_bits_;  // of one part
  float step_;       // of the agreement, for one bit
};

// As for products. The side only tells how the shares of a pass were cut.
void scan_pairs(const Codes& codes, Index side, Index split, Candidates& into, Monitor& monitor);

}  // namespace pgl::screen
