// The default solver: the sparse graph S and the polynomial filter that best explain a covariance.
//
//     data → the best model → its final edges → blend → solution
//
// When time is up, it returns the best model that it has.
#pragma once

#include "fit/solution.hpp"

namespace pgl::fit {

// The edges are chosen on `source`, and the matrices describe `table`, which may be the same.
Solution solve(const data::Source& source, const data::Source& table, const Settings& given,
               Monitor& monitor);

struct Path {
  Solution anchor;                  // the default fit, without a blend
  std::vector<Index> counts;        // ascending
  std::vector<Solution> solutions;  // one for each count
};

// Graphs with these numbers of edges, each started from its neighbour on the path. Without any, it
// takes up to nine, from an eighth to twice the anchor's. Once time is up, the rest repeat the
// last.
Path solve_path(const data::Source& source, const data::Source& table, const Settings& given,
                std::vector<Index> counts, Monitor& monitor);

}  // namespace pgl::fit
