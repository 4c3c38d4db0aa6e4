// The constants of the fit to many tables, each with its reason.
#pragma once

#include "common/constants.hpp"

namespace pgl::groups {

// A table's weight that is within this share of a typical weight from the shared one does not count
// as different. A quadratic stands in for every filter, which leaves errors of that size.
constexpr double kWeightTolerance = 0.05;
// An edge's variance among the tables is shrunk towards that of all edges, which counts as this
// many tables.
constexpr double kPriorTables = 30;
// A table whose gain is smaller shows nothing of the graph.
constexpr double kLeastTableGain = 0.05;
// The random pairs that measure the noise in a table's test statistics.
constexpr std::ptrdiff_t kControlPairs = 2000;
// Each table's result holds a root of the pooled correlations, if that root has at most this many
// rows.
constexpr std::ptrdiff_t kPooledDepth = 512;
// The tables that are used to choose the weight of the pooled correlations, which all tables share.
constexpr std::ptrdiff_t kValidatingTables = 12;

}  // namespace pgl::groups
