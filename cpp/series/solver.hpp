// A sparse vector autoregression whose first lag is a polynomial of the direct effects.
#pragma once

#include <optional>

#include "series/equation.hpp"

namespace pgl::series {

struct Settings {
  std::optional<Index> lags;   // the longest lag of an arrow
  std::optional<double> rate;  // of false discoveries
};

// In standard units, apart from the shocks, which are NaN where they are not known.
struct Solution {
  std::vector<Equation> equations;
  double curve = 0;
  Matrix factors;
  Vector means;
  Vector scales;
  Matrix shocks;
};

// The arrows are chosen from `prepared`, and their weights describe `given`. Both have a column for
// each time, which `ticks` gives in whole steps from 0. When time is up, the search for arrows ends
// with those that it has.
Solution solve(ConstView prepared, ConstView given, const Depths& depths, const Vector& ticks,
               const Settings& settings, Monitor& monitor);

}  // namespace pgl::series
