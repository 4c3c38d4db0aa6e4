// Groups of rows that have means of their own.
#pragma once

#include <vector>

#include "findings/scan.hpp"

namespace pgl::findings {

// The rows at which the means step to new levels, to within the panel's spacing. None if the
// means stay, or if they drift.
std::vector<Index> level_shifts(const Panel& panel);

// The share of the rows in the smaller of two clusters along one of the leading principal
// components, in whatever order the rows come; 0 if there is only one.
double cluster_share(const Panel& panel, int n_components);

}  // namespace pgl::findings
