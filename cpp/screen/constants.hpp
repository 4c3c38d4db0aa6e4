// The constants of the pass on bits, each with its reason.
#pragma once

#include "common/constants.hpp"

namespace pgl::screen {

// Up to this many nodes the exact pass over pairs is as fast as one on bits.
constexpr std::ptrdiff_t kExactNodes = 2048;
// Each of the three parts of a column's code has one bit for each row, but at least this many bits,
// which cost little.
constexpr std::ptrdiff_t kFewestBits = 256;
// Beyond this many nodes the second pass takes half as many bits. The penalty of an edge is then so
// high that a pair which exceeds it is still listed.
constexpr std::ptrdiff_t kHalvedNodes = 30'000;
// A place is marked if its value exceeds so many times the mean absolute value. That is a quarter
// of the places, and their signs tell as much about a correlation as those of all places do.
constexpr float kMarkedSize = 1.44F;
// A pair passes the marked places if their vote falls short of a node's threshold by at most
// kVoteMargin × √bits. That is 0.4 standard errors, and true edges lie several inside the
// threshold.
constexpr double kVoteMargin = 0.1;
// From this agreement most of the marked places agree, so their vote no longer ranks the pairs.
constexpr double kDecisiveAgreement = 0.35;
// The pass on bits lists kShortlistFactor times as many pairs as are wanted, and these get exact
// correlations. A pair stays if noise would exceed its correlation in fewer than kListedNoise of a
// node's pairs.
constexpr std::ptrdiff_t kShortlistFactor = 2;
constexpr double kListedNoise = 12;
// Bits are first tried on kSampledNodes nodes. Of each node's kCheckedCorrelates strongest
// correlates, those count that lie kClearOfNoise standard errors beyond the largest correlation of
// noise. The pass is exact if bits lose more than kLostShare of them.
constexpr std::ptrdiff_t kSampledNodes = 128;
constexpr std::ptrdiff_t kCheckedCorrelates = 5;
constexpr double kClearOfNoise = 2;
constexpr double kLostShare = 0.01;

}  // namespace pgl::screen
