#include "screen/codes.hpp"

#include <random>

#include "common/constants.hpp"
#include "linalg/lanes.hpp"
#include "linalg/memory.hpp"

namespace pgl::screen {
namespace {

// Nodes that are rotated together, one in each lane.
constexpr Index kGroup = 16;

// One pass of Walsh and Hadamard's transform, on four rows at a time that lie `gap` apart.
void mix_fours(float* rows, Index count, Index gap) {
  const Index step = gap * kGroup;
  for (float* block = rows; block < rows + count * kGroup; block += 4 * step) {
#pragma omp simd
    for (Index i = 0; i < step; ++i) {
      const float sum = block[i] + block[i + step];
      const float difference = block[i] - block[i + step];
      const float later_sum = block[i + 2 * step] + block[i + 3 * step];
      const float later_difference = block[i + 2 * step] - block[i + 3 * step];
      block[i] = sum + later_sum;
      block[i + step] = difference + later_difference;
      block[i + 2 * step] = sum - later_sum;
      block[i + 3 * step] = difference - later_difference;
    }
  }
}

// Random signs, and then the whole transform. The signs also keep the lengths within range.
void rotate(float* rows, Index count, const float* signs) {
  for (Index i = 0; i < count; ++i) {
#pragma omp simd
    for (Index l = 0; l < kGroup; ++l) rows[i * kGroup + l] *= signs[i];
  }
  Index gap = 1;
  for (; 4 * gap <= count; gap *= 4) mix_fours(rows, count, gap);
  const Index half = gap < count ? gap * kGroup : 0;
#pragma omp simd
  for (Index i = 0; i < half; ++i) {
    const float lower = rows[i + half];
    rows[i + half] = rows[i] - lower;
    rows[i] += lower;
  }
}

// Each bit is is_set(value, lane).
template <class IsSet>
void write_bits(const float* rows, ViewOf<Word> words, const IsSet& is_set) {
  constexpr Index kHalf = kWordBits / 2;
  for (Index half = 0; half < 2 * words.rows(); ++half) {
    std::uint32_t lanes[kGroup] = {};
    for (Index bit = 0; bit < kHalf; ++bit) {
      const float* const row = rows + (half * kHalf + bit) * kGroup;
#pragma omp simd
      for (Index l = 0; l < kGroup; ++l) lanes[l] = 2 * lanes[l] + (is_set(row[l], l) ? 1U : 0U);
    }
    for (Index l = 0; l < words.cols(); ++l)
      words(half / 2, l) = half % 2 == 0 ? lanes[l] : words(half / 2, l) << kHalf | lanes[l];
  }
}

void write_marks(const float* rows, ViewOf<Word> words) {
  const Index count = words.rows() * kWordBits;
  float bars[kGroup] = {};
  for (Index i = 0; i < count; ++i) {
#pragma omp simd
    for (Index l = 0; l < kGroup; ++l) bars[l] += std::abs(rows[i * kGroup + l]);
  }
  for (float& bar : bars) bar *= kMarkedSize / static_cast<float>(count);
  write_bits(rows, words, [&](float value, Index l) { return std::abs(value) > bars[l]; });
}

}  // namespace

Codes codes_of(const Columns& columns, Index part_bits, Monitor& monitor) {
  const Index n = columns.n_nodes;
  const Index words = (std::max(part_bits, kFewestBits) + kWordBits - 1) / kWordBits;
  Index count = kWordBits;
  while (count < std::max(words * kWordBits, columns.depth)) count *= 2;
  // One rotation would leave a column with few non-zero values far from Gaussian, so the first only
  // prepares the others.
  std::mt19937 random;
  const float size = std::ldexp(1.0F, -std::ilogb(count) / 2);
  const Floats signs = Floats::NullaryExpr(count, kCodeParts + 1,
                                           [&] { return (random() & 1U) != 0 ? size : -size; });
  Codes codes = linalg::large_matrix<Word>((kCodeParts + 1) * words, n);
  linalg::polled_for((n + kGroup - 1) / kGroup, 20 * kGroup * count, monitor, [&](Index group) {
    const Index first = group * kGroup;
    const Index width = std::min(kGroup, n - first);
    Floats rows = Floats::Zero(kGroup, count);
    Floats spare(columns.depth, 2);
    for (Index l = 0; l < width; ++l) {
      const float* const column = columns.at(first + l, spare.data());
      for (Index i = 0; i < columns.depth; ++i) rows(l, i) = column[i];
    }
    const auto part_of = [&](Index part) { return codes.block(part * words, first, words, width); };
    rotate(rows.data(), count, signs.data());
    for (Index part = 0; part < kCodeParts; ++part) {
      rotate(rows.data(), count, &signs(0, part + 1));
      write_bits(rows.data(), part_of(part), [](float value, Index /*l*/) { return value < 0; });
      if (part == 0) write_marks(rows.data(), part_of(kCodeParts));
    }
  });
  return codes;
}

}  // namespace pgl::screen
