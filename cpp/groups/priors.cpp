#include "groups/priors.hpp"

namespace pgl::groups {
namespace {

using Mask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;

// The variance of each pair's true weight among the tables, by DerSimonian and Laird's moments. Few
// tables tell little about one pair, so it is shrunk towards that of all pairs.
Vector spreads_of(const Departures& found, double tolerance) {
  const auto& [weights, precisions, unused] = found;
  if (weights.rows() == 0) return {};
  const Eigen::ArrayXd totals = precisions.rowwise().sum().max(kRounding);
  const Eigen::ArrayXd means = found.means();
  const Eigen::ArrayXd excess =
      (precisions * (weights.colwise() - means).square()).rowwise().sum() -
      ((precisions > 0).rowwise().count().cast<double>() - 1).max(0.0);
  const Eigen::ArrayXd sizes = totals - precisions.square().rowwise().sum() / totals;
  const double prior = kPriorTables / static_cast<double>(weights.cols() - 1);
  return ((excess + prior * excess.mean()) / (sizes + prior * sizes.mean()).max(kRounding))
      .max(tolerance * tolerance);
}

// Whether an edge is only there because a minority of the tables plainly has it, while the others
// plainly lack it.
bool is_of_a_minority(const Departures& found, Index e) {
  const Eigen::ArrayXd weights = found.weights.row(e);
  const Eigen::ArrayXd precisions = found.precisions.row(e);
  const auto has_it = (precisions * weights.square() > kAcceptableZ * kAcceptableZ).eval();
  if (!has_it.any() || 2 * has_it.count() > (precisions > 0).count()) return false;
  const Eigen::ArrayXd of_few = has_it.select(precisions, 0);
  const Eigen::ArrayXd of_rest = precisions - of_few;
  const double in_few = (of_few * weights).sum() / of_few.sum();
  const double in_rest = (of_rest * weights).sum() / of_rest.sum();
  // The rest must be nearer to nothing than noise or the errors of the model explain.
  const double error = 1 / std::sqrt(of_rest.sum());
  const double gap = std::abs(in_few - in_rest);
  return std::abs(in_rest) < kSuspectZ * error + kLeastRelativeWeight * std::abs(in_few) / 2 &&
         gap > kAcceptableZ * std::hypot(error, 1 / std::sqrt(of_few.sum()));
}

// Where a table more likely lacks a shared edge than has it. A weight is taken to be 0, or else to
// lie about that of the other tables, and EM finds the share of the zeros.
Mask absences_of(const Departures& found, double tolerance) {
  using Array = Eigen::ArrayXXd;
  const Array& weights = found.weights;
  const Array seen = (found.precisions > 0).cast<double>();
  const Array noise = found.precisions.max(kRounding).inverse();
  const Array misfit_of_zero = weights.square() / noise + noise.log();
  Array absent = Array::Zero(weights.rows(), weights.cols());
  double share = kHighestRate;
  double spread = tolerance * tolerance;
  for (int round = 0; round < 2 * kMostRounds && seen.any(); ++round) {
    // Each table is held against the others alone, or it would draw their mean towards itself.
    const Array own = seen * (1 - absent) / (noise + spread);
    const Array others = ((-own).colwise() + own.rowwise().sum()).max(kRounding);
    const Array sums = (-own * weights).colwise() + (own * weights).rowwise().sum();
    const Array squares = (weights - sums / others).square();
    const Array variances = noise + spread + others.inverse();
    const Array evidence = (squares / variances + variances.log() - misfit_of_zero) / 2;
    // An edge that no other table has seen cannot be lacking.
    absent =
        seen * (others > kRounding).cast<double>() / (1 + (1 - share) / share * (-evidence).exp());
    // Noise makes a few weights look like zeros.
    share = std::clamp((absent.sum() - kLuckyEdges) / seen.sum(), kLowestRate / seen.sum(), 0.5);
    const Array counts = seen * (1 - absent) / variances.square();
    spread = std::max(spread + (counts * (squares - variances)).sum() / (counts.sum() + kRounding),
                      tolerance * tolerance);
  }
  return absent > 0.5;
}

}  // namespace

double tolerance_of(const Graph& shared) {
  if (shared.empty()) return kLeastWeight;
  // Unlike a median, this typical weight ignores any number of slight edges.
  const Vector weights = weights_of(shared);
  return kWeightTolerance * weights.squaredNorm() / weights.lpNorm<1>();
}

Priors priors_of(Departures seen, const Graph& graph) {
  Vector spreads = spreads_of(seen, tolerance_of(graph));
  return {std::move(seen), weights_of(graph), std::move(spreads)};
}

Priors without_absences(const Priors& for_all, Departures refitted, const Graph& graph,
                        bool holds) {
  const Eigen::ArrayXd of_all = refitted.means();
  const double tolerance = tolerance_of(graph);
  const Eigen::ArrayXd errors = refitted.precisions.rowwise().sum().rsqrt();
  for (Index e = 0; e < refitted.weights.rows(); ++e) {
    // Among tall tables an edge can stand in for the differences in its neighbours.
    const bool has_faded =
        holds && std::abs(of_all(e)) < std::max(kSuspectZ * errors(e), 2 * tolerance);
    if (has_faded || is_of_a_minority(refitted, e)) refitted.precisions.row(e) = 0;
  }
  if (holds) refitted.precisions = absences_of(refitted, tolerance).select(0, refitted.precisions);
  Departures seen = for_all.seen;
  seen.precisions = (refitted.precisions > 0).select(seen.precisions, 0);
  Priors found = priors_of(std::move(seen), graph);
  // The tables that lack an edge have drawn its shared weight down.
  found.centres.array() += refitted.means() - of_all;
  return found;
}

}  // namespace pgl::groups
