// The constants that decide what is done to the rows, each with its reason.
#pragma once

#include "linalg/types.hpp"

namespace pgl::prepare {

// A table of up to so many values is prepared in memory. A larger one is judged on a sample of that
// size, and prepared anew whenever it is read.
constexpr Index kSheetValues = Index{1} << 24;
// What all columns share, such as the order of the rows, is judged on so many of them.
constexpr Index kProbedColumns = 64;
// With fewer rows, nothing can be told from chance.
constexpr Index kFewestRows = 20;

// A row is corrupt if its typical value is this many times as far out as in any sound row, and a
// cell if it lies beyond the others by this many times their range. Heavy tails have no such gaps.
constexpr double kCorruptGap = 3;

// Normal scores fade in as the share of a column's variance that they do not explain goes from this
// to three times as much. Below it they gain less than their noise costs.
constexpr double kLeastBend = 0.01;
// Two long tails come mostly from volatile rows, which bias no correlation, so they need this much.
constexpr double kLeastTailBend = 0.05;

// The variance of the rows' sums over that of independent columns: for any constant sum, and for a
// round one such as 1 or 100, which coarse rounding may blur.
constexpr double kConstantSum = 1e-4;
constexpr double kRoundedSum = 0.25;
// Counts are of uneven depth if the upper decile of their totals is this many times the lower.
constexpr double kUnevenDepth = 2.5;

// Replicates are nearer to each other than this share of a typical squared distance.
constexpr double kTwinDistance = 0.7;
// A step between groups of rows makes at least this share of its way at once. A drift does not.
constexpr double kSharpStep = 0.75;

// The autoregression fades in as the second largest autocorrelation goes from this to twice as
// much. It takes two such columns to raise the noise of a correlation, and then by 5% or more.
constexpr double kLeastMemory = 0.15;
// It looks back over at most so many rows, which spans the hours of a day and the months of a year.
constexpr Index kLongestMemory = 24;
// The filter is that of the series plus white noise with this share of the innovations' variance.
// Real series do about equally well up to 1, but more leaves more dependence, and so fewer rows.
constexpr double kNoiseFloor = 0.3;

}  // namespace pgl::prepare
