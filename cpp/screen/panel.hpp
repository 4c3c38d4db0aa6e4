// The codes of many nodes, turned so that one vector holds the same bit of them all. Their counts
// are then held in binary, with a vector for each digit, and added by logic alone. That needs no
// instruction that counts bits, and it reads only the places that another code has marked.
#pragma once

#include <array>
#include <vector>

#include "screen/codes.hpp"

namespace pgl::screen {

#ifdef __GNUC__
// NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from an alias
typedef Word Bits __attribute__((vector_size(32), aligned(sizeof(Word)), may_alias));
#else
using Bits = Word;
#endif
constexpr Index kPanelWords = sizeof(Bits) / sizeof(Word);
constexpr Index kPanelNodes = kPanelWords * kWordBits;
// The places that are added at a time.
constexpr Index kBlock = 16;

// The places that each of a range of nodes has marked: those of its positive signs, and then those
// of its negative ones. Each list is filled to whole blocks with a place that adds nothing.
class MarkedPlaces {
 public:
  struct Lists {
    std::array<Index, 3> bounds;
    std::int32_t surplus;  // of the positive signs
  };

  MarkedPlaces(const Codes& codes, Index first, Index last) : first_(first) {
    const Index words = part_words(codes);
    const auto empty = static_cast<std::uint32_t>(((words + 1) * kWordBits - 1) * kPanelWords);
    Index room = 2 * kBlock * (last - first);
    for (Index node = first; node < last; ++node) room += count_marks(codes, node);
    places_.resize(room);
    for (Index node = first, end = 0; node < last; ++node) {
      Lists lists{{end}, 0};
      for (const int negative : {0, 1}) {
        for (Index w = 0; w < words; ++w) {
          const Word signs = negative != 0 ? codes(w, node) : ~codes(w, node);
          for (Word left = signs & codes(kCodeParts * words + w, node); left != 0; left &= left - 1)
            places_[end++] = (w * kWordBits + lowest_bit(left)) * kPanelWords;
        }
        lists.surplus += (1 - 2 * negative) * static_cast<int>(end - lists.bounds[negative]);
        while (end % kBlock != 0) places_[end++] = empty;
        lists.bounds[negative + 1] = end;
      }
      lists_.push_back(lists);
    }
  }

  [[nodiscard]] const Lists& of(Index node) const { return lists_[node - first_]; }
  [[nodiscard]] const std::uint32_t* places() const { return places_.data(); }

 private:
  Index first_;
  std::vector<Lists> lists_;
  std::vector<std::uint32_t> places_;  // as offsets in a panel
};

// A pair's vote is the number of marked places at which its signs agree, less that at which they
// differ, halved and rounded down. A negative vote v has the strength −v − 1.
class Panel {
 public:
  // Up to kPanelNodes nodes, each with the least strength that it asks of a vote.
  template <class Need>
  Panel(const Codes& codes, Index first, Index count, const Need& need_of)
      : words_(part_words(codes)), planes_(Codes::Zero(kPanelWords, (words_ + 1) * kWordBits)) {
    while (Index{1} << digits_ < words_ * kWordBits) ++digits_;
    for (Index k = 0; k < count; ++k) {
      for (Index w = 0; w <= words_; ++w) {
        planes_(k / kWordBits, w * kWordBits + k % kWordBits) =
            w < words_ ? codes(w, first + k) : need_of(first + k);
      }
    }
    for (Index w = 0; w <= words_; ++w) transpose(&plane(w * kWordBits));
  }

  // Sets a bit for each node whose vote with another has a direction that is allowed, and the
  // strength that either of them needs.
  void find_near(const MarkedPlaces& marked, Index other, std::int32_t need, bool agreeing,
                 bool opposed, Word* near) const {
    const auto& [bounds, surplus] = marked.of(other);
    // Inverting all digits turns x into −x − 1, so the positive places are subtracted.
    Bits votes[kMostDigits];
    for (int d = 0; d < digits_; ++d) votes[d] = Bits{} - digit(~(surplus >> 1), d);
    add(marked.places() + bounds[0], marked.places() + bounds[1], votes);
    for (int d = 0; d < digits_; ++d) votes[d] = ~votes[d];
    add(marked.places() + bounds[1], marked.places() + bounds[2], votes);

    const Bits negative = votes[digits_ - 1];
    Bits meets_own = ~Bits{}, meets_other = ~Bits{};
    for (int d = 0; d < digits_ - 1; ++d) {
      const Bits strength = votes[d] ^ negative, own = ~plane(words_ * kWordBits + d);
      meets_own = (strength & own) | (meets_own & (strength | own));
      const Bits others = Bits{} + (digit(need, d) - 1);
      meets_other = (strength & others) | (meets_other & (strength | others));
    }
    const Bits allowed = (agreeing ? ~negative : Bits{}) | (opposed ? negative : Bits{});
    *reinterpret_cast<Bits*>(near) = (meets_own | meets_other) & allowed;
  }

 private:
  static constexpr int kMostDigits = 32;

  static Word digit(std::int32_t number, int place) { return (number >> place) & 1; }

  [[nodiscard]] Bits& plane(Index place) { return reinterpret_cast<Bits&>(planes_(0, place)); }
  [[nodiscard]] const Bits& plane(Index place) const {
    return reinterpret_cast<const Bits&>(planes_(0, place));
  }

  // Each word of these 64 vectors makes a square of bits. Ever smaller quarters are swapped.
  static void transpose(Bits* rows) {
    Word lower = ~Word{0};
    for (unsigned half = kWordBits / 2; half > 0; half /= 2) {
      lower ^= lower << half;
      for (unsigned k = 0; k < kWordBits; k = (k + half + 1) & ~half) {
        const Bits change = ((rows[k] >> half) ^ rows[k + half]) & lower;
        rows[k] ^= change << half;
        rows[k + half] ^= change;
      }
    }
  }

  // Harley and Seal's tree of full adders. It adds 2^kDigits places to the lowest digits.
  template <int kDigits>
  void add_tree(const std::uint32_t* places, Bits* lowest, Bits& carry) const {
    if constexpr (kDigits == 0) {
      carry = reinterpret_cast<const Bits&>(planes_.data()[*places]);
    } else {
      Bits one, other;
      add_tree<kDigits - 1>(places, lowest, one);
      add_tree<kDigits - 1>(places + (1 << (kDigits - 1)), lowest, other);
      Bits& sum = lowest[kDigits - 1];
      const Bits odd = one ^ other;
      carry = (one & other) | (odd & sum);
      sum ^= odd;
    }
  }

  void add(const std::uint32_t* places, const std::uint32_t* end, Bits* digits) const {
    constexpr int kLowest = 4;
    static_assert(kBlock == 1 << kLowest);
    Bits lowest[kLowest] = {digits[0], digits[1], digits[2], digits[3]};
    for (const int count = digits_; places < end; places += kBlock) {
      Bits carry;
      add_tree<kLowest>(places, lowest, carry);
      for (int d = kLowest; d < count; ++d) {
        const Bits before = digits[d];
        digits[d] = before ^ carry;
        carry &= before;
      }
    }
    for (int d = 0; d < kLowest; ++d) digits[d] = lowest[d];
  }

  Index words_;
  int digits_ = 0;  // of a vote with its sign, which suffice as no code marks all of its places
  // A column for each bit of a part, and then for each digit of the needs. The last is empty.
  Codes planes_;
};

}  // namespace pgl::screen
