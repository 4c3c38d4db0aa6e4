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

void write_signs(const float* rows, ViewOf<Word> words) {
  for (Index w = 0; w < words.rows(); ++w) {
    Word lanes[kGroup] = {};
    for (Index bit = 0; bit < kWordBits; ++bit) {
      const float* const row = rows + (w * kWordBits + bit) * kGroup;
#pragma omp simd
      for (Index l = 0; l < kGroup; ++l) lanes[l] = 2 * lanes[l] + (row[l] < 0 ? 1U : 0U);
    }
    for (Index l = 0; l < words.cols(); ++l) words(w, l) = lanes[l];
  }
}

}  // namespace

Codes codes_of(const Columns& columns, Index part_bits, Monitor& monitor) {
  const Index n = columns.n_nodes;
  const Index words = (std::max(part_bits, kFewestBits) + 2 * kWordBits - 1) / (2 * kWordBits) * 2;
  Index count = kWordBits;
  while (count < std::max(words * kWordBits, columns.depth)) count *= 2;
  // One rotation would leave a column with few non-zero values far from Gaussian, so the first only
  // prepares the others.
  std::mt19937 random;
  const float size = std::ldexp(1.0F, -std::ilogb(count) / 2);
  const Floats signs = Floats::NullaryExpr(count, kCodeParts + 1,
                                           [&] { return (random() & 1U) != 0 ? size : -size; });
  Codes codes = linalg::large_matrix<Word>(kCodeParts * words, n);
  linalg::polled_for((n + kGroup - 1) / kGroup, 20 * kGroup * count, monitor, [&](Index group) {
    const Index first = group * kGroup;
    const Index width = std::min(kGroup, n - first);
    Floats rows = Floats::Zero(kGroup, count);
    Floats spare(columns.depth, 2);
    for (Index l = 0; l < width; ++l) {
      const float* const column = columns.at(first + l, spare.data());
      for (Index i = 0; i < columns.depth; ++i) rows(l, i) = column[i];
    }
    for (Index part = -1; part < kCodeParts; ++part) {
      rotate(rows.data(), count, &signs(0, part + 1));
      if (part >= 0) write_signs(rows.data(), codes.block(part * words, first, words, width));
    }
  });
  return codes;
}

}  // namespace pgl::screen
