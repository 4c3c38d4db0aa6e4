#pragma once

#include <utility>
#include <vector>

#include "linalg/types.hpp"

namespace pgl::findings {

// The rows' mean squares in standard units: the largest of them, and a sample of the rest.
class RowLengths {
 public:
  void add(Index row, double length, bool in_sample);

  // The rows that no Gaussian would give, the farthest first. None if together they add little
  // to the noise of a correlation.
  [[nodiscard]] std::vector<Index> outlying();

 private:
  void keep_longest();

  std::vector<std::pair<double, Index>> longest_;
  std::vector<double> sample_;
  double shortest_kept_ = 0;
  double count_ = 0;
  double sum_ = 0;
};

}  // namespace pgl::findings
