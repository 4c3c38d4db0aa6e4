// The constants that can change the arrows.
#pragma once

#include "linalg/types.hpp"

namespace pgl::series {

// Arrows are sought up to this lag, unless another is given. A series' own past and the factors
// reach further, because whatever memory they leave would be credited to other series.
constexpr Index kArrowLags = 5;
constexpr Index kOwnLags = 10;
// Unless it is asked for, no lag is so long that it leaves less than this share of the rows that
// have any past, or fewer than so many rows for each lag.
constexpr double kKeptRows = 2.0 / 3;
constexpr Index kRowsPerLag = 10;

// The prior odds of a term fall as 1 / lag², whose sum over all lags is this. So the penalty at a
// short lag does not depend on how many lags are searched.
constexpr double kAllLags = 1.645;
// A term joins a regression at this share of its final penalty. Its statistic is still too small
// while other terms are missing.
constexpr double kEntryShare = 0.5;
// A regression has at most so many terms, and at least so many rows for each.
constexpr Index kMostTerms = 60;
constexpr Index kRowsPerTerm = 3;
// A regressor with less than this share of its variance left repeats the others.
constexpr double kLeastSpread = 1e-10;

// A regressor wanders if its autocorrelation ρ is over the first number, and R (1 − ρ) is under the
// second. Its statistic then has the tail of Engle and Granger's test, about twice that of χ².
constexpr double kWanderingMemory = 0.9;
constexpr double kWanderingReturns = 50;
constexpr double kWanderingInflation = 2;

// Rounds of screening and regression, and the sources that one pass lists for a target.
constexpr int kRounds = 3;
constexpr Index kListed = 12;
// With more than kProbedFrom series, a pass is made only if it finds an arrow into one of kProbed.
constexpr Index kProbedFrom = 512;
constexpr Index kProbed = 128;

// A season has kSeasonalPeak times the median power of the kNeighbours frequencies around it, in
// two series. Noise reaches that in one series at about one frequency in 20,000.
constexpr double kSeasonalPeak = 18;
constexpr Index kNeighbours = 41;
// Each season has four regressors, which get ten rows apiece.
constexpr Index kMostSeasons = 24;
constexpr Index kRowsPerSeason = 40;
// If the times span more than so many steps for each row, seasons are sought in the rows' order.
constexpr double kLongestClock = 8;

// The factors of more series than this are found from as many rows.
constexpr Index kFactorSide = 512;
constexpr Index kMostLaggedFactors = 5;
// The steps towards Bartlett's weights, and bounds that keep one series from becoming a factor.
constexpr int kWeightSteps = 3;
constexpr float kLeastUnique = 1e-5F;
constexpr float kMostLeverage = 0.9F;

// A process that forgets at the rate r has γ = exp(r) / 2. Beyond this, a row recalls under 5%.
constexpr double kHighestCurve = 10;
// The sources that reach a target in one or two steps.
constexpr Index kMostReached = 200;

}  // namespace pgl::series
