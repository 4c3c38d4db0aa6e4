// The constants of the default solver that can change a graph, each with its reason. Block sizes
// stay where they are used. R is the number of rows and N the number of nodes.
#pragma once

#include <cmath>
#include <cstddef>

namespace pgl {

// ---- Arithmetic ----

// A share of a sum that is lost to rounding, with a margin, in double and in single precision.
constexpr double kRounding = 1e-13;
constexpr double kFloatRounding = 2e-6;
// A covariance or a Hessian whose condition number is larger cannot be inverted accurately.
constexpr double kWorstCondition = 1e10;
// Smaller entries of a matrix of norm 1 are set to zero, which keeps out subnormal numbers.
constexpr float kTiny = 1e-9F;
// No iteration takes more steps, and no line search more trials.
constexpr int kMostSteps = 1000;
constexpr int kMostHalvings = 30;
// A fit ends when a step promises less deviance than this for each parameter. The final value
// leaves a weight within about a tenth of a standard error of its optimum.
constexpr double kWorkingGain = 0.2;
constexpr double kFinalGain = 0.01;

// ---- Screening ----

// The strongest correlates that a node lists. A hub gets its other neighbours from the second pass,
// which lists a third as many.
constexpr std::ptrdiff_t kCandidates = 30;
// Pairs are counted as correlated from this many standard errors. Few weaker ones become edges.
constexpr double kCorrelatedZ = 2.5;
// Ridges on the correlations. The light one only steadies a start. The heavy one, which halves
// every correlation, ranks the pairs that are too weak to be edges; no fit takes more.
constexpr double kLightRidge = 0.03;
constexpr double kHeavyRidge = 1;

// ---- The sparse fit ----

// A Markov field has β = 0, a diffusion ¼ and a heat kernel ½. With more, the precision rises again
// before the end of the spectrum, and S² is free to fit noise.
constexpr double kLargestBeta = 0.5;
// Every fit has a ridge that is worth this many rows. Its bias fades faster than the noise.
constexpr double kPriorRows = 20;
// A test of a pair allows for this many of a node's edges. More would use up the few rows of a wide
// table.
constexpr std::ptrdiff_t kCompetitors = 24;
// The highest degree that is chosen by default, which is that of a squared quartic filter. The
// sparse fit takes at most half of it, because its weights were fitted under a quadratic.
constexpr int kHighestDegree = 8;
// A weight next to zero, the largest being about 1. A required edge that the data rejects keeps it.
constexpr double kLeastWeight = 1e-3;

// ---- Moment matching ----

// Moment matching is tried if the sparse fit leaves this share of the dependence unexplained.
constexpr double kLeastUnexplained = 0.05;
// A polynomial covariance is sparse, so moment matching is not tried where more than this share of
// all pairs is correlated.
constexpr double kSparseShare = 1.0 / 3;
// It is not tried beside more common factors than this, unless their number was given. Many factors
// are the sign of a smooth table.
constexpr std::ptrdiff_t kFewFactors = 3;
// A graph may be the square of another if more than kTriangleShare of its edges lie in triangles.
// It is taken to be one if, besides, the filter's quadratic term has under kSlightCurve of the
// linear term's power.
constexpr double kTriangleShare = 2.0 / 3;
constexpr double kSlightCurve = 0.5;
// Pairs up to four steps apart are correlated, so screening lists this many for each node. The
// current graph suggests a tenth as many.
constexpr std::ptrdiff_t kWideCandidates = 100;
// Neighbours may be opposed if there are more clearly negative pairs than this for each node.
constexpr double kOpposedShare = 0.1;
// The square root is taken of at most this many rows, as its cost grows with their cube. They give
// its entries a standard error near kLeastRootError.
constexpr std::ptrdiff_t kRootRows = 2048;
// No entry is taken to be more precise than this. The quadratic is only near to the root.
constexpr double kLeastRootError = 0.01;
// The search holds the filter at x + curve × x², under a lasso of so many standard errors. In the
// plain plan both terms give a node much of its variance, and a light lasso spares a hub's edges.
// In the even plan the linear term gives under a hundredth, and many more pairs must be thinned.
struct RootPlan {
  double curve;
  double lasso;
};
constexpr RootPlan kPlainPlan{5, 2};
constexpr RootPlan kEvenPlan{1000, 5};
// The search considers the pairs beyond √(2 log(N / kStrayPairs)) standard errors, which noise
// exceeds for one or two pairs of a node.
constexpr double kStrayPairs = 10;
// In the even plan, where two nodes have the same correlates, their starting weight falls by
// the factor exp(−kOverlapDiscount × cosine). A much larger value also suppresses the true edges.
constexpr double kOverlapDiscount = 20;
// After the lasso the true weights are several times the size of the rest. Those under this share
// of a strong one are dropped.
constexpr double kSearchCut = 0.3;
// Steps between changes of the edges. Before the graph is right, more would only fit its faults.
constexpr int kWorkingSteps = 10;
// Where edges are missing, a weight could grow without end while its nodes' scales shrink. So in
// one fit a log scale moves by at most kScaleReach. So does the log of any weight that exceeds
// kWeightReach times a strong one.
constexpr double kWeightReach = 2;
constexpr double kScaleReach = 0.5;
// A change of a weight takes with it this share of the changes of its nodes' scales that would best
// offset it. With all of them, long steps overshoot.
constexpr double kOffsetShare = 0.5;
// The most that one weight may so move a log scale in one fit. It only stops a runaway: a bound as
// tight as kScaleReach would hold back good fits.
constexpr double kOffsetReach = 2;
// The simulation's own noise is near a standard error, so no fit goes on for a smaller gain than
// this.
constexpr double kMomentGain = 0.1;
// The ridge on the covariance whose inverse weighs the moments, as a share of a node's variance.
// Less gains little precision, and takes a polynomial of higher degree.
constexpr double kWeightingRidge = 0.5;
// Any polynomial is a valid weighting, so the inverse needs only this relative error, and at most
// kWeightingTerms terms.
constexpr double kWeightingError = 0.5;
constexpr std::ptrdiff_t kWeightingTerms = 64;
// A weight's variance is taken with the other weights held. Leaving them free raises it by about
// this factor, in random graphs and lattices alike.
constexpr double kCompetitorInflation = 1.5;
// A further round is worth its time while the last one left no more than this share of the misfit.
constexpr double kMending = 0.8;
// A start is not yet the right graph, so in its trial it may leave this many
// times the sparse fit's misfit. Factors and the preparation leave less room.
constexpr double kStartRatio = 1.4;
// With less misfit than this for each row and node, about one edge in a hundred is wrong.
constexpr double kMendedMisfit = 0.02;
// The errors of the weights blur the eigenvectors, so the filter has a floor of kBlurRows / R of a
// node's variance, even at a root. A floor under kLeastBlur would be slow to invert.
constexpr double kBlurRows = 2;
constexpr double kLeastBlur = 1e-3;

// ---- Tests of the model and of its edges ----

// Noise does not reach this many standard deviations. Fewer would reject true models.
constexpr double kAcceptableZ = 3.5;
// From this many standard deviations a model is suspect, as one true model in forty is.
constexpr double kSuspectZ = 2;
// From so many times the misfit of noise, every pair looks significant. From the second, refining
// the weights will not make the model fit.
constexpr double kPoorDispersion = 2;
constexpr double kHopelessDispersion = 4;
// An edge is doubtful if its statistic is under kDoubt times its penalty. A graph is clear if at
// most kToleratedDoubt of its edges are doubtful.
constexpr double kDoubt = 2.5;
constexpr double kToleratedDoubt = 0.02;
// The false discovery rates that are used by default: one for near certainty, and one up to which
// the last edges to enter are still more often true than false.
constexpr double kLowestRate = 0.002;
constexpr double kHighestRate = 0.2;
// The penalty falls only if that gains more right decisions than this, which noise seldom does.
constexpr double kLuckyEdges = 3;
// The statistics of an unfinished fit are too small, so its edges need only this share of the
// penalty.
constexpr double kWorkingShare = 0.6;
// The pairs that one round admits for a node, because they may all stand for one missing edge.
constexpr std::ptrdiff_t kEntriesPerNode = 3;
// Rounds of entry end when one changes under kFewChanges of the edges, or after kMostRounds.
constexpr double kFewChanges = 0.05;
constexpr int kMostRounds = 12;

// ---- Data that fits only approximately ----

// The lasso of a suspect model rises to its full strength over kAcceptableZ further standard
// deviations. With many nodes a standard deviation is tiny, so neither distance is less than this
// share of the expected misfit.
constexpr double kLeastMisfit = 0.05;
// The faults of an approximate model do not average out. About a single weight, any number of rows
// tells no more than this many rows from the model would, in which a partial correlation of 0.3
// just stands out.
constexpr double kRowsUnderMisfit = 100;
// With thousands of rows any misfit makes hundreds of pairs significant. So an edge must also have
// this share of the strongest weights at its two ends.
constexpr double kLeastRelativeWeight = 0.2;
// This much misfit for each row and node is as if a quarter of the edges were wrong.
constexpr double kHopelessMisfit = 0.5;
// A rejected model replaces a simpler one only if it leaves that many times less misfit. On real
// tables, factors and a filter of high degree together have left a fifth of it.
constexpr double kClearWin = 8;

// ---- Common factors ----

// A factor stands this far above the edge of Marchenko and Pastur's law. Nearer to it, its
// direction is mostly noise.
constexpr double kFactorMargin = 1.5;
// A principal component may be a factor if its variance is this many times the next one's.
constexpr double kFactorGap = 2;
// With fewer nodes than this for each, a factor cannot be told from a few edges.
constexpr std::ptrdiff_t kNodesPerFactor = 4;
constexpr std::ptrdiff_t kMostFactors = 100;
// A graph with a higher mean degree may be standing in for a factor, or for a polynomial.
constexpr double kCrowdedDegree = 5;

// ---- When the dense methods run ----

// Up to kFewNodes a whole search takes a fraction of a second, and up to kCheapNodes an
// eigendecomposition costs next to nothing. Up to kManyNodes a second sparse fit costs as little.
constexpr std::ptrdiff_t kFewNodes = 48;
constexpr std::ptrdiff_t kCheapNodes = 128;
constexpr std::ptrdiff_t kManyNodes = 250;
// They never run unasked on more nodes than this, for which they need 2 GB.
constexpr std::ptrdiff_t kMostDenseNodes = 4000;
// From this many rows for each node, reading the rows costs more than the exact likelihood does.
constexpr double kPolishedRows = 200;
// The sparse fit finds only monotone filters. The sign of another kind is that it leaves this share
// of the dependence unexplained.
constexpr double kFarOff = 0.45;

// ---- The dense search ----

// The search makes at most kStartBudget / N starts. More would find harder graphs, but data that no
// graph explains would take the time of them all.
constexpr double kStartBudget = 2400;
struct SearchPlan {
  // How far a step may stray from commuting, against the noise level. Less finds the graph among
  // more competitors; more copes with noisier eigenvectors.
  double tolerance = 2;
  double final_tolerance = 10;  // for the last steps, which clean the graph
  int steps = 70;
  double threshold = 0.45;  // of the peaks of an entry's row and column

  [[nodiscard]] double tolerance_at(int cleaning_step, int cleaning_steps) const {
    return tolerance * std::pow(final_tolerance / tolerance, 1.0 * cleaning_step / cleaning_steps);
  }
};
// That of the search with node scales, which a high threshold would starve.
constexpr SearchPlan kScaledPlan{1.5, 10, 100, 0.3};

// A search in the units that the graph itself implies, and the two that find most graphs.
struct ImpliedPlan {
  bool by_precision;  // the precision is taken to grow with the graph, and not the covariance
  // R / (N × tolerance), because wrong units blur the eigenvectors more than noise does.
  double firmness;
  double threshold;
};
constexpr ImpliedPlan kImpliedPlans[] = {{false, 0.7, 0.6}, {true, 1.2, 0.4}};

// The ranges that further starts are drawn from. Wider ones reach odder filters, but waste starts.
struct Variations {
  struct Range {
    double low;
    double high;
  };
  Range exponent, jitter, tolerance, threshold, firmness;
  int steps;
};
constexpr Variations kVariations{{-0.5, 0.7}, {0, 1.5}, {0.3, 15}, {0.3, 1.1}, {0.15, 3}, 200};

// The share of the dual variable that a step keeps: near 1 the search roams, and lower it settles.
constexpr float kMemory = 0.95F;
constexpr float kCleaningMemory = 0.8F;
// The same for the search for a structural equation, which roams less, and its threshold.
constexpr double kStructuralMemory = 0.87;
constexpr float kStructuralThreshold = 0.1F;
// The share of the steps that clean the graph.
constexpr double kCleaningShare = 0.3;
// Pulls the log scales towards zero, as a share of a node's mean weight. Without it they can run
// off to where M is triangular, which nearly any covariance accepts.
constexpr double kScalePull = 0.05;
// The share of the way to the implied units that a round goes. All of it would overshoot.
constexpr double kImpliedMove = 0.7;
// A search has come to rest when a step turns the graph by less than this.
constexpr double kSettledCosine = 0.999;
// An edge of a start has at least this share of the peaks of its row and column.
constexpr double kStandsOut = 0.15;
// Edges for each node in a start whose search has not come to rest. More are slow to refine.
constexpr std::ptrdiff_t kSparseStart = 7;
// Deviations that differ by more than this factor come from units, not from a filter.
constexpr double kWildUnits = 1e3;
// A start is first refined with a ridge of this share of the median eigenvalue, and then with its
// square. Both commute with the graph, and make the likelihood far less stiff.
constexpr double kSoftness = 0.1;
// The ridge on a singular covariance, likewise. It bounds the likelihood.
constexpr double kSingularRidge = 1e-3;
// A start is refined in full if its quick fit is within this many edge penalties of the best so
// far.
constexpr double kPolishMargin = 3;
// Degrees that are tried past the last one that paid. An even filter gains nothing from odd ones.
constexpr int kSpareDegrees = 3;

}  // namespace pgl
