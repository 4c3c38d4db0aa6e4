#include "select/factors.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/dense.hpp"
#include "search/schedule.hpp"
#include "search/start_maker.hpp"

namespace pgl::scoring {
namespace {

using linalg::Op;

constexpr Index kMostFactors = 5;
// The share of F Fᵀ that stays with the graph, so that factors can never explain a variance whole.
constexpr double kLeftOver = 1e-4;
// With many nodes, a second start is tried only for a dispersion that is far off, and the last
// digits are sought only for one that is near 1.
constexpr double kFarOff = 3;
constexpr double kNear = 1.5;
constexpr int kMostRounds = 60;
constexpr int kLoneFactorSteps = 8;
// The alternation ends when a round gains less than this many times the stage's least gain per
// parameter. Its progress is linear, and the last of it moves no edge.
constexpr double kRoundGain = 3;

Index count_standing_out(const Sample& correlation) {
  const Index n = correlation.size();
  for (Index count = std::min({kMostFactors, n / kNodesPerFactor, correlation.rank / 4}); count > 0;
       --count) {
    if (correlation.spectrum(n - count) > kFactorGap * correlation.spectrum(n - count - 1))
      return count;
  }
  return 0;
}

// A short fit from the strong entries of the inverse covariance, with no factors.
Candidate inverse_candidate(Context& context, ConstView covariance, double n_samples) {
  SampleCache cache(covariance, n_samples, context.eigensolver);
  Candidate candidate = unfitted(cache, context.settings);
  const GraphRules& rules = context.settings.rules;
  candidate.fit.model.graph =
      strong_edges(precision_start(cache.in_units(candidate.units), rules, 0), rules, kClearest);
  Stage stage = annealed_stage(context.prices, 0.1, 2);
  stage.choose_family = stage.grow = false;
  advance(context.refiner, cache, stage, candidate);
  return candidate;
}

}  // namespace

Matrix first_loadings(Context& context, ConstView covariance, std::optional<Index> wanted) {
  const Index n = covariance.rows();
  if (wanted == 0) return Matrix(n, 0);
  const Sample correlation(covariance, 1, covariance.diagonal().cwiseSqrt(), context.eigensolver);
  const Index count = wanted.value_or(count_standing_out(correlation));
  const Vector sizes =
      (correlation.spectrum.tail(count).array() - correlation.spectrum(n - count - 1)).sqrt();
  return correlation.units.asDiagonal() * correlation.vectors.rightCols(count) * sizes.asDiagonal();
}

// An eigenvector q of H C Hᵀ with eigenvalue μ > 1 gives the loading √(μ − 1) H⁻¹ q.
Matrix best_loadings(Context& context, ConstView covariance, const Estimate& estimate,
                     Index count) {
  const Index n = covariance.rows();
  Matrix loadings(n, count);
  if (count == 0) return loadings;
  const Matrix& coordinates = context.coordinates(estimate.candidate.fit.model.graph);
  Matrix whitened(n, n);
  {
    const Matrix root = graph_root(estimate, coordinates, -1);
    Matrix half(n, n);
    linalg::multiply(Op::plain, root, Op::plain, covariance, half);
    linalg::multiply_symmetric(Op::plain, half, Op::transposed, root, whitened);
  }
  Vector values;
  context.eigensolver.decompose(whitened, values);
  linalg::multiply(Op::transposed, graph_root(estimate, coordinates, 1), Op::plain,
                   whitened.rightCols(count), loadings);
  for (Index k = 0; k < count; ++k) {
    const double size = std::sqrt(std::max(values(n - count + k) - 1, 0.0));
    loadings.col(k) *= std::copysign(size, loadings.col(k).cwiseQuotient(estimate.scales()).sum());
  }
  return loadings.rowwise().reverse();
}

Matrix without_factors(ConstView covariance, const Matrix& loadings) {
  Matrix rest = covariance;
  linalg::multiply(Op::plain, loadings, Op::transposed, loadings, rest, kLeftOver - 1, 1);
  return rest;
}

double criterion_of(Context& context, ConstView covariance, double n_samples,
                    const Estimate& estimate) {
  const Model& model = estimate.candidate.fit.model;
  return n_samples * loss_on(covariance, estimate, context.coordinates(model.graph)) +
         context.prices.of(model) +
         context.prices.scale * static_cast<double>(estimate.loadings.size());
}

// Expectation-maximisation, on the correlations and from those of the first node.
double lone_factor_criterion(const Sample& sample, ConstView covariance, const Prices& prices) {
  const auto n = static_cast<double>(covariance.rows());
  const Eigen::ArrayXd inverses = covariance.diagonal().array().rsqrt();
  const auto correlated = [&](const Eigen::ArrayXd& x) -> Eigen::ArrayXd {
    return inverses * covariance.transpose().lazyProduct((inverses * x).matrix().eval()).array();
  };
  Eigen::ArrayXd loadings = inverses * covariance.col(0).array() * inverses(0) / 2;
  Eigen::ArrayXd own = 1 - loadings.square();
  double loss = 0;
  for (int step = 0; step < kLoneFactorSteps; ++step) {
    const double strength = 1 + (loadings.square() / own).sum();
    const Eigen::ArrayXd weights = loadings / own / strength;
    const Eigen::ArrayXd image = correlated(weights);
    const double power = (weights * image).sum();
    loss = (own.log() + own.inverse()).sum() + std::log(strength) - strength * power;
    loadings = image / std::sqrt(1 / strength + power);
    own = (1 - loadings.square()).max(kLeftOver);
  }
  const double saturated =
      n + sample.spectrum.array().log().sum() + 2 * (sample.units.array() * inverses).log().sum();
  return sample.n_samples * (loss - saturated) + prices.scale * n;
}

void alternate(Context& context, ConstView covariance, double n_samples, const Stage& stage,
               Estimate& estimate) {
  const Index count = estimate.loadings.cols();
  Stage brief = stage;
  if (count > 0) {
    brief.steps = 2;
    brief.least_share = 0;
  }
  Fit& fit = estimate.candidate.fit;
  double previous = HUGE_VAL;
  for (int round = 0; round < kMostRounds; ++round) {
    estimate.loadings = best_loadings(context, covariance, estimate, count);
    const Matrix rest = without_factors(covariance, estimate.loadings);
    SampleCache cache(rest, n_samples, context.eigensolver);
    advance(context.refiner, cache, brief, estimate.candidate);
    if (count == 0 || context.monitor.expired()) return;
    const double criterion =
        n_samples * loss_on(covariance, estimate, context.coordinates(fit.model.graph)) +
        stage.prices.of(fit.model);
    const double parameters =
        count_parameters(fit.model) + static_cast<double>(estimate.loadings.size());
    fit.settled =
        std::abs(previous - criterion) < std::max(kRoundGain * stage.least_gain * parameters,
                                                  stage.least_share * fit.goodness.statistic);
    if (fit.settled) return;
    previous = criterion;
  }
  fit.out_of_steps = true;
}

std::optional<Estimate> fit_with_factors(Context& context, ConstView covariance, double n_samples) {
  const Settings& settings = context.settings;
  const Matrix loadings = first_loadings(context, covariance, settings.n_factors);
  if (loadings.cols() == 0) return std::nullopt;

  context.monitor.report("factors", 0.6);
  const Stage stage = annealed_stage(context.prices, 0, 0);
  std::optional<Estimate> best;
  double least = HUGE_VAL;
  const auto improves = [&](Estimate estimate) {
    alternate(context, covariance, n_samples, stage, estimate);
    const double criterion = criterion_of(context, covariance, n_samples, estimate);
    if (best && !(criterion < least)) return false;
    least = criterion;
    best = std::move(estimate);
    return true;
  };
  {
    const Matrix rest = without_factors(covariance, loadings);
    SampleCache cache(rest, n_samples, context.eigensolver);
    improves({best_of_starts(context, cache, settings, Effort::brief), loadings});
  }
  // The principal components mix the factors with the graph's own leading eigenvectors, while the
  // inverse covariance hardly feels either.
  const Goodness& goodness = best->candidate.fit.goodness;
  const bool affordable = covariance.rows() <= kManyNodes || goodness.dispersion() > kFarOff;
  if (!goodness.acceptable() && affordable && !context.monitor.expired()) {
    improves({inverse_candidate(context, covariance, n_samples), loadings});
  }
  while (!settings.n_factors && best->loadings.cols() > 1 && !context.monitor.expired()) {
    if (!improves({best->candidate, best->loadings.leftCols(best->loadings.cols() - 1)})) break;
  }
  best->candidate.fit.settled = false;
  // Whether the model fits can be told only at the optimum.
  if (covariance.rows() <= kManyNodes || best->candidate.fit.goodness.dispersion() < kNear) {
    alternate(context, covariance, n_samples, final_stage(context.prices), *best);
  }
  return best;
}

}  // namespace pgl::scoring
