// The pass on bits, against plain counts and a search of all pairs.

#include <random>

#include "linalg/lanes.hpp"
#include "screen/agreement.hpp"
#include "screen/panel.hpp"
#include "tests/check.hpp"

namespace pgl::screen_tests {

using namespace pgl::screen;

namespace {

// A quarter of the places are marked. Some nodes are twins or opposites, and some have most marks
// or none, which gives the largest and the smallest votes.
Codes random_codes(Index words, Index n) {
  std::mt19937_64 random;
  Codes codes = Codes::NullaryExpr((kCodeParts + 1) * words, n, [&] { return Word{random()}; });
  for (Word& marks : codes.bottomRows(words).reshaped()) marks &= random();
  codes.col(n - 1) = codes.col(n - 2) = codes.col(3);
  codes.col(4) = codes.col(3).unaryExpr([](Word word) { return ~word; });
  codes.col(n - 1).tail(words).setConstant(~Word{0});
  codes(codes.rows() - 1, n - 1) >>= 1U;  // Not all values can exceed their mean.
  codes.col(n - 3).tail(words).setZero();
  return codes;
}

bool bit_of(const Codes& codes, Index node, Index place) {
  return (codes(place / kWordBits, node) >> place % kWordBits & 1U) != 0;
}

int differing(const Codes& codes, Index a, Index b) {
  int count = 0;
  for (Index place = 0; place < kCodeParts * part_words(codes) * kWordBits; ++place)
    count += bit_of(codes, a, place) != bit_of(codes, b, place) ? 1 : 0;
  return count;
}

int vote_of(const Codes& codes, Index a, Index marking) {
  const Index bits = part_words(codes) * kWordBits;
  double sum = 0;
  for (Index place = 0; place < bits; ++place) {
    if (bit_of(codes, marking, kCodeParts * bits + place))
      sum += bit_of(codes, a, place) == bit_of(codes, marking, place) ? 0.5 : -0.5;
  }
  return static_cast<int>(std::floor(sum));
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

PGL_TEST(a_panel_counts_the_votes_that_plain_loops_do) {
  for (const Index words : {1, 4, 9, 16, 35}) {
    const Index n = kPanelNodes + 4;
    const Codes codes = random_codes(words, n);
    const auto need_of = [](Index node) { return static_cast<int>(node % 13); };
    const Panel panel(codes, 0, kPanelNodes, need_of);
    const MarkedPlaces marked(codes, kPanelNodes, n);
    for (Index b = kPanelNodes; b < n; ++b) {
      for (const auto& [agreeing, opposed] :
           {std::pair(true, false), {true, true}, {false, true}}) {
        Word near[kPanelWords];
        panel.find_near(marked, b, 7, agreeing, opposed, near);
        for (Index a = 0; a < kPanelNodes; ++a) {
          const int vote = vote_of(codes, a, b), need = std::min(need_of(a), 7);
          const bool is_near = (agreeing && vote >= need) || (opposed && -vote - 1 >= need);
          PGL_CHECK((near[a / kWordBits] >> a % kWordBits & 1U) == (is_near ? 1U : 0U));
        }
      }
    }
  }
}

PGL_TEST(the_pass_on_bits_lists_what_a_search_of_all_pairs_does) {
  constexpr Index kNodes = 700;
  const Codes codes = random_codes(4, kNodes);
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
  const auto share = [&](Index b) { return differing(codes, 0, b) / (kCodeParts * 2048.0); };
  PGL_CHECK(std::abs(share(1) - 0.25) < 0.02 && std::abs(share(2) - 0.5) < 0.02);
}

}  // namespace pgl::screen_tests
