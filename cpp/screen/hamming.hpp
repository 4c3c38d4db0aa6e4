// Counts of differing bits, for each instruction set. They are whole numbers, so all agree.
#pragma once

#include "linalg/parallel.hpp"
#include "screen/codes.hpp"

namespace pgl::screen {

// The nodes that are compared with another at once.
constexpr Index kPanelNodes = 64;

// The first parts of their codes. A pair is near if its distance is under the reach of either node.
struct Panel {
  const Word* words;  // as the kernels have arranged them
  Index n_words;      // an even number
  const std::int32_t* reaches;
  // The distance for d differing bits is the lesser of `agreeing` + d and `opposed` − d.
  std::int32_t agreeing;
  std::int32_t opposed;
};

struct Differences {
  std::int32_t first;  // in the first part of two codes
  std::int32_t all;
};

struct HammingKernels {
  // Takes a row for each of a panel's nodes, and a column for each word.
  Codes (*arranged)(const Codes& by_word);
  // A bit for each of the panel's nodes that is near this code.
  std::uint64_t (*near)(const Panel& panel, const Word* code, std::int32_t reach);
  Differences (*count)(const Word* one, const Word* other, Index part_words);
};

// All that this processor can run, from the portable form up to the fastest.
const std::vector<HammingKernels>& hamming_kernels();

}  // namespace pgl::screen
