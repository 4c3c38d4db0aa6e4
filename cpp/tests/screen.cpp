// The pass on bits, against plain counts and a search of all pairs.

#include <bitset>
#include <random>

#include "linalg/lanes.hpp"
#include "screen/agreement.hpp"
#include "tests/check.hpp"

namespace pgl::screen_tests {

using namespace pgl::screen;

namespace {

Codes random_codes(Index words, Index n) {
  std::mt19937 random;
  return Codes::NullaryExpr(kCodeParts * words, n, [&] { return static_cast<Word>(random()); });
}

std::int32_t differing(const Codes& codes, Index a, Index b, Index words) {
  std::size_t count = 0;
  for (Index w = 0; w < words; ++w) count += std::bitset<32>(codes(w, a) ^ codes(w, b)).count();
  return static_cast<std::int32_t>(count);
}

bool same_lists(Candidates one, Candidates other) {
  Monitor monitor;
  one.sort_lists(monitor);
  other.sort_lists(monitor);
  for (Index a = 0; a < one.size(); ++a) {
    const auto same = [](Correlate x, Correlate y) { return x.node == y.node && x.size == y.size; };
    if (!std::equal(one.of(a), one.of(a) + one.count(a), other.of(a), other.of(a) + other.count(a),
                    same))
      return false;
  }
  return true;
}

}  // namespace

PGL_TEST(every_instruction_set_counts_the_same_bits) {
#ifdef __aarch64__
  PGL_CHECK(hamming_kernels().size() == 2);
#endif
  for (const Index words : {2, 8, 18, 32, 70}) {
    Codes codes = random_codes(words, kPanelNodes + 1);
    // All bits differ, which is the most that a sum of bytes has to hold.
    codes.col(3) = codes.col(kPanelNodes).unaryExpr([](Word word) { return ~word; });
    codes.col(40) = codes.col(kPanelNodes);
    const Codes turned = codes.topLeftCorner(words, kPanelNodes).transpose();
    const auto bits = static_cast<std::int32_t>(words * kWordBits);
    const Eigen::VectorXi reaches =
        Eigen::VectorXi::LinSpaced(kPanelNodes, bits / 2 - 9, bits / 2 + 4);
    for (const HammingKernels& kernels : hamming_kernels()) {
      const Codes arranged = kernels.arranged(turned);
      for (const auto& [agreeing, opposed] : {std::pair(0, 2 * bits), {0, bits}, {bits, bits}}) {
        const Panel panel{arranged.data(), words, reaches.data(), agreeing, opposed};
        const std::bitset<kPanelNodes> near(
            kernels.near(panel, &codes(0, kPanelNodes), bits / 2 - 3));
        for (Index a = 0; a < kPanelNodes; ++a) {
          const std::int32_t first = differing(codes, a, kPanelNodes, words);
          const std::int32_t distance = std::min(agreeing + first, opposed - first);
          PGL_CHECK(near[a] == (distance < std::max(reaches(a), bits / 2 - 3)));
          const Differences found = kernels.count(&codes(0, a), &codes(0, kPanelNodes), words);
          PGL_CHECK(found.first == first &&
                    found.all == differing(codes, a, kPanelNodes, codes.rows()));
        }
      }
    }
  }
}

PGL_TEST(the_pass_on_bits_lists_what_a_search_of_all_pairs_does) {
  constexpr Index kNodes = 210;
  const Codes codes = random_codes(2, kNodes);
  const Pass pass{4, 0.02, 1};
  Monitor monitor;
  for (const int kind : {0, 1, 2}) {
    GraphRules rules;
    rules.is_signed = kind == 1;
    rules.falling = kind == 2;
    const Agreement agreement(codes, rules);
    for (const Index split : {0, 100}) {
      Candidates expected(kNodes, pass, rules);
      for (Index a = 0; a < kNodes; ++a) {
        for (Index b = 0; b < kNodes; ++b) {
          const bool is_asked = split == 0 || (a < split) != (b < split);
          if (is_asked && agreement(a, b) > pass.least) expected.offer(a, b, agreement(a, b));
        }
      }
      Candidates found(kNodes, pass, rules);
      scan_pairs(codes, 0, split, found, monitor);
      PGL_CHECK(same_lists(found, expected));
    }
  }
}

PGL_TEST(bits_tell_the_angle_of_columns_with_a_few_values) {
  Floats columns = Floats::Zero(3 * kLanes, 3);
  columns.topRows(2) << 1, 1, 0, 0, 1, 1;  // at 45° and at 90° from the first
  const auto at = [&](Index node, float* /*spare*/) { return &columns(0, node); };
  Monitor monitor;
  const Codes codes = codes_of({columns.rows(), 3, at}, 2048, monitor);
  const auto share = [&](Index b) {
    return differing(codes, 0, b, codes.rows()) / static_cast<double>(codes.rows() * kWordBits);
  };
  PGL_CHECK(std::abs(share(1) - 0.25) < 0.02 && std::abs(share(2) - 0.5) < 0.02);
}

}  // namespace pgl::screen_tests
