#include "screen/hamming.hpp"

#include <array>
#include <cstring>

#ifdef PGL_X86_DISPATCH
#include <immintrin.h>
#endif
#ifdef __aarch64__
#include <arm_neon.h>
#endif

namespace pgl::screen {
namespace {

// The counts of so many words fit in bytes.
constexpr Index kWordsPerByteSum = 31;

// The number of ones in each byte.
constexpr Word ones_by_byte(Word word) {
  word -= (word >> 1U) & 0x55555555U;
  word = (word & 0x33333333U) + ((word >> 2U) & 0x33333333U);
  return (word + (word >> 4U)) & 0x0F0F0F0FU;
}

constexpr std::int32_t sum_of_bytes(Word word) {
  word = (word & 0x00FF00FFU) + ((word >> 8U) & 0x00FF00FFU);
  return static_cast<std::int32_t>((word & 0xFFFFU) + (word >> 16U));
}

Codes as_they_are(const Codes& by_word) { return by_word; }

std::uint64_t near_portable(const Panel& panel, const Word* code, std::int32_t reach) {
  std::int32_t counts[kPanelNodes] = {};
  for (Index first = 0; first < panel.n_words; first += kWordsPerByteSum) {
    Word bytes[kPanelNodes] = {};
    for (Index w = first; w < std::min(panel.n_words, first + kWordsPerByteSum); ++w) {
#pragma omp simd
      for (Index l = 0; l < kPanelNodes; ++l)
        bytes[l] += ones_by_byte(panel.words[w * kPanelNodes + l] ^ code[w]);
    }
#pragma omp simd
    for (Index l = 0; l < kPanelNodes; ++l) counts[l] += sum_of_bytes(bytes[l]);
  }
  std::uint64_t found = 0;
  for (Index l = kPanelNodes - 1; l >= 0; --l) {
    const std::int32_t distance = std::min(panel.agreeing + counts[l], panel.opposed - counts[l]);
    found = 2 * found + (distance < std::max(reach, panel.reaches[l]) ? 1 : 0);
  }
  return found;
}

std::int32_t count_portable(const Word* one, const Word* other, Index n_words) {
  std::int32_t count = 0;
#pragma omp simd reduction(+ : count)
  for (Index w = 0; w < n_words; ++w) count += sum_of_bytes(ones_by_byte(one[w] ^ other[w]));
  return count;
}

template <std::int32_t (*kCount)(const Word*, const Word*, Index)>
Differences count_by(const Word* one, const Word* other, Index words) {
  const std::int32_t first = kCount(one, other, words);
  return {first, first + kCount(one + words, other + words, (kCodeParts - 1) * words)};
}

// NOLINTBEGIN(portability-simd-intrinsics): the portable form is above
#ifdef PGL_X86_DISPATCH

// AVX2 cannot count bits, but it can look half bytes up in tables. So a vector holds one byte of 16
// nodes, the lower halves and then the upper, and a code's own byte chooses the tables.
Codes in_half_bytes(const Codes& by_word) {
  Codes halves(2 * kPanelNodes, by_word.cols());
  auto* next = reinterpret_cast<std::uint8_t*>(halves.data());
  for (Index w = 0; w < by_word.cols(); ++w) {
    for (unsigned byte = 0; byte < sizeof(Word); ++byte) {
      for (Index first = 0; first < kPanelNodes; first += 16) {
        for (const unsigned shift : {8 * byte, 8 * byte + 4}) {
          const Word* const words = &by_word(first, w);
#pragma omp simd
          for (Index l = 0; l < 16; ++l) next[l] = (words[l] >> shift) & 0xFU;
          next += 16;
        }
      }
    }
  }
  return halves;
}

// For each byte, the bits in which its lower half differs from each half byte, and then its upper.
alignas(32) constexpr auto kDifferingBits = [] {
  std::array<std::array<std::uint8_t, 32>, 256> tables{};
  for (Word byte = 0; byte < 256; ++byte) {
    for (Word half = 0; half < 16; ++half) {
      tables[byte][half] = static_cast<std::uint8_t>(ones_by_byte((byte & 0xFU) ^ half));
      tables[byte][16 + half] = static_cast<std::uint8_t>(ones_by_byte((byte >> 4U) ^ half));
    }
  }
  return tables;
}();

__attribute__((target("avx2"))) std::uint64_t near_avx2(const Panel& panel, const Word* code,
                                                        std::int32_t reach) {
  constexpr Index kHalvesPerByteSum = 60;
  const auto* const bytes = reinterpret_cast<const std::uint8_t*>(code);
  const auto* const tables = reinterpret_cast<const __m256i*>(kDifferingBits.data());
  const auto* const halves = reinterpret_cast<const __m256i*>(panel.words);
  const Index n_bytes = panel.n_words * Index{sizeof(Word)};
  __m256i counts[8] = {};
  for (Index first = 0; first < n_bytes; first += kHalvesPerByteSum) {
    __m256i sums[4] = {};
    const Index last = std::min(n_bytes, first + kHalvesPerByteSum);
#pragma GCC unroll 4
    for (Index j = first; j < last; ++j) {
      const __m256i table = _mm256_load_si256(tables + bytes[j]);
#pragma GCC unroll 4
      for (Index k = 0; k < 4; ++k) {
        const __m256i nodes = _mm256_loadu_si256(halves + 4 * j + k);
        sums[k] = _mm256_add_epi8(sums[k], _mm256_shuffle_epi8(table, nodes));
      }
    }
#pragma GCC unroll 4
    for (Index k = 0; k < 4; ++k) {
      const __m128i lower = _mm256_castsi256_si128(sums[k]);
      const __m128i upper = _mm256_extracti128_si256(sums[k], 1);
      const __m128i pairs[2] = {_mm_unpacklo_epi8(lower, upper), _mm_unpackhi_epi8(lower, upper)};
#pragma GCC unroll 2
      for (Index i = 0; i < 2; ++i) {
        const __m256i both = _mm256_cvtepu16_epi32(_mm_maddubs_epi16(pairs[i], _mm_set1_epi8(1)));
        counts[2 * k + i] = _mm256_add_epi32(counts[2 * k + i], both);
      }
    }
  }
  const auto* const reaches = reinterpret_cast<const __m256i*>(panel.reaches);
  std::uint64_t found = 0;
#pragma GCC unroll 8
  for (Index k = 0; k < 8; ++k) {
    const __m256i distances =
        _mm256_min_epi32(_mm256_add_epi32(_mm256_set1_epi32(panel.agreeing), counts[k]),
                         _mm256_sub_epi32(_mm256_set1_epi32(panel.opposed), counts[k]));
    const __m256i bars =
        _mm256_max_epi32(_mm256_set1_epi32(reach), _mm256_loadu_si256(reaches + k));
    const int eight = _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpgt_epi32(bars, distances)));
    found |= static_cast<std::uint64_t>(eight) << (8 * k);
  }
  return found;
}

__attribute__((target("popcnt"))) std::int32_t count_scalar(const Word* one, const Word* other,
                                                            Index n_words) {
  std::int32_t count = 0;
#pragma GCC unroll 4
  for (Index w = 0; w < n_words; w += 2) {
    std::uint64_t left = 0, right = 0;
    std::memcpy(&left, one + w, sizeof left);
    std::memcpy(&right, other + w, sizeof right);
    count += __builtin_popcountll(left ^ right);
  }
  return count;
}

// Named vectors, because GCC 12 warns of its own intrinsics for minima and sums.
using Sixteen = std::int32_t __attribute__((vector_size(64)));

__attribute__((target("avx512f,avx512vpopcntdq"))) std::uint64_t near_avx512(const Panel& panel,
                                                                             const Word* code,
                                                                             std::int32_t reach) {
  Sixteen counts[4] = {};
#pragma GCC unroll 4
  for (Index w = 0; w < panel.n_words; ++w) {
    const __m512i own = _mm512_set1_epi32(static_cast<int>(code[w]));
#pragma GCC unroll 4
    for (Index k = 0; k < 4; ++k) {
      const __m512i words = _mm512_loadu_si512(panel.words + w * kPanelNodes + 16 * k);
      counts[k] += Sixteen(_mm512_popcnt_epi32(own ^ words));
    }
  }
  std::uint64_t found = 0;
#pragma GCC unroll 4
  for (Index k = 0; k < 4; ++k) {
    const Sixteen agreeing = panel.agreeing + counts[k], opposed = panel.opposed - counts[k];
    const auto reaches = Sixteen(_mm512_loadu_si512(panel.reaches + 16 * k));
    const std::uint64_t sixteen =
        _mm512_cmplt_epi32_mask(__m512i(agreeing < opposed ? agreeing : opposed),
                                __m512i(reaches > reach ? reaches : reach));
    found |= sixteen << (16 * k);
  }
  return found;
}

// Each lane keeps the first part's count in its upper half, so one sum across lanes gives both.
__attribute__((target("avx512f,avx512vpopcntdq"))) Differences count_avx512(const Word* one,
                                                                            const Word* other,
                                                                            Index words) {
  __m512i counts = _mm512_setzero_si512();
  for (Index w = 0; w < words; w += 16) {
    const auto used = static_cast<__mmask8>((1U << std::min<Index>((words - w) / 2, 8)) - 1);
#pragma GCC unroll 4
    for (Index part = 0; part < kCodeParts; ++part) {
      const Index at = part * words + w;
      const __m512i count = _mm512_popcnt_epi64(_mm512_maskz_loadu_epi64(used, one + at) ^
                                                _mm512_maskz_loadu_epi64(used, other + at));
      counts += part == 0 ? count + (count << 32) : count;
    }
  }
  std::int64_t sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int l = 0; l < 8; ++l) sum += counts[l];
  return {static_cast<std::int32_t>(sum >> 32), static_cast<std::int32_t>(sum & 0xFFFFFFFF)};
}

#endif
#ifdef __aarch64__

std::uint64_t near_neon(const Panel& panel, const Word* code, std::int32_t reach) {
  const uint32x4_t places = {1, 2, 4, 8};
  std::uint64_t found = 0;
  for (Index node = 0; node < kPanelNodes; node += 32) {
    uint32x4_t counts[8] = {};
    for (Index first = 0; first < panel.n_words; first += kWordsPerByteSum) {
      uint8x16_t bytes[8] = {};
      for (Index w = first; w < std::min(panel.n_words, first + kWordsPerByteSum); ++w) {
        const uint32x4_t own = vdupq_n_u32(code[w]);
#pragma GCC unroll 8
        for (Index k = 0; k < 8; ++k) {
          const uint32x4_t words = vld1q_u32(panel.words + w * kPanelNodes + node + 4 * k);
          bytes[k] = vaddq_u8(bytes[k], vcntq_u8(vreinterpretq_u8_u32(veorq_u32(own, words))));
        }
      }
#pragma GCC unroll 8
      for (Index k = 0; k < 8; ++k) counts[k] = vpadalq_u16(counts[k], vpaddlq_u8(bytes[k]));
    }
#pragma GCC unroll 8
    for (Index k = 0; k < 8; ++k) {
      const int32x4_t count = vreinterpretq_s32_u32(counts[k]);
      const int32x4_t distances = vminq_s32(vaddq_s32(vdupq_n_s32(panel.agreeing), count),
                                            vsubq_s32(vdupq_n_s32(panel.opposed), count));
      const int32x4_t bars = vmaxq_s32(vdupq_n_s32(reach), vld1q_s32(panel.reaches + node + 4 * k));
      const std::uint64_t four = vaddvq_u32(vandq_u32(vcltq_s32(distances, bars), places));
      found |= four << (node + 4 * k);
    }
  }
  return found;
}

std::int32_t count_neon(const Word* one, const Word* other, Index n_words) {
  uint32x4_t counts = vdupq_n_u32(0);
  Index w = 0;
  for (; w + 4 <= n_words; w += 4) {
    const uint32x4_t bits = veorq_u32(vld1q_u32(one + w), vld1q_u32(other + w));
    counts = vpadalq_u16(counts, vpaddlq_u8(vcntq_u8(vreinterpretq_u8_u32(bits))));
  }
  return static_cast<std::int32_t>(vaddvq_u32(counts)) +
         count_portable(one + w, other + w, n_words - w);
}

#endif
// NOLINTEND(portability-simd-intrinsics)

}  // namespace

const std::vector<HammingKernels>& hamming_kernels() {
  static const std::vector<HammingKernels> kernels = [] {
    std::vector<HammingKernels> found{{as_they_are, near_portable, count_by<count_portable>}};
#ifdef PGL_X86_DISPATCH
    using linalg::Simd;
    if (linalg::simd_level() >= Simd::avx2)
      found.push_back({in_half_bytes, near_avx2, count_by<count_scalar>});
    if (linalg::simd_level() == Simd::avx512 && __builtin_cpu_supports("avx512vpopcntdq"))
      found.push_back({as_they_are, near_avx512, count_avx512});
#endif
#ifdef __aarch64__
    found.push_back({as_they_are, near_neon, count_by<count_neon>});
#endif
    return found;
  }();
  return kernels;
}

}  // namespace pgl::screen
