#include "admm/algorithm3_alternation.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <utility>

#include "admm/algorithm1_graph.hpp"
#include "admm/algorithm2_precision.hpp"
#include "admm/reweighting.hpp"
#include "admm/start.hpp"

namespace pgl::admm {
namespace {

// The default η over ρ: enough to make the S subproblem strictly convex, too little to add edges.
constexpr double kEtaShare = 0.01;
// The default δ over the commutator that sampling error gives. Near 1, the ℓ₁ term spends the
// slack on shrinking true edges; far below it, the loops need many more steps.
constexpr double kDeltaShare = 0.05;
// A commutator below this share of ‖Θ‖‖S‖ is rounding error.
constexpr double kLeastDelta = 1e-13;
// The first β of each loop, over a guess of ‖multiplier‖ / δ. Larger holds the start more firmly.
constexpr double kGraphBeta = 10;
constexpr double kPrecisionBeta = 0.2;
// The complete graph must commute clearly better than the start to count as a competitor.
constexpr double kCollapseShare = 0.9;
// Scaled weights are kept within this factor of 1, so that their squares cannot overflow.
constexpr double kWeightRange = 1e50;
// Steps of Algorithm 2 before the first round, where it goes first.
constexpr int kHeadStart = 100;
// Algorithm 2 gets one step for this many of Algorithm 1's: its steps cost more and it needs fewer.
constexpr int kStepRatio = 5;
// Among more nodes than this, ‖S‖₁ that has fallen to this share slides on to its least value over
// dozens of rounds, so the graph is moved there at once.
constexpr Index kManyNodes = 128;
constexpr double kSlidingShare = 0.9;

Spectrum first_precision(const ScaledCovariance& scaled, const Matrix& given) {
  if (given.size() == 0) return scaled.spectrum.inverse();
  Spectrum spectrum = Spectrum::of(given / given.diagonal().maxCoeff());
  if (!(spectrum.values[0] > 0)) {
    throw std::invalid_argument("the start's precision is not positive definite");
  }
  // It may come from data in other units. The likelihood's best scale has tr CΘ = N.
  spectrum.values *=
      double(given.rows()) / scaled.spectrum.matrix().cwiseProduct(spectrum.matrix()).sum();
  return spectrum;
}

// The settings in the scaled problem, with the empty ones filled in.
struct Parameters {
  ElasticNet penalty;
  double delta;
  double graph_beta;
  double precision_beta;
  // The complete graph has the least ℓ₁ norm there is. If it also commutes with C⁻¹ better than
  // the start does, and to within the noise, as when one factor drives all nodes, Algorithm 1 would
  // head straight for it.
  bool would_collapse;
};

// ‖ΘJ − JΘ‖ for the complete graph J = (11ᵀ − I) / (N − 1).
double complete_graph_misfit(const Matrix& precision) {
  const auto n = double(precision.rows());
  const Vector sums = precision.colwise().sum();
  return std::sqrt(2 * n) * (sums.array() - sums.mean()).matrix().norm() / (n - 1);
}

Parameters choose_parameters(const Settings& settings, const ScaledCovariance& scaled,
                             double n_samples, const Matrix& graph) {
  const Spectrum inverse = scaled.spectrum.inverse();
  const Matrix precision = inverse.matrix();
  const ElasticNet penalty{settings.rho,
                           settings.eta.value_or(settings.reweight ? 0 : kEtaShare * settings.rho)};
  const double noise = commutator_noise(precision, graph, n_samples);
  const double misfit = commutator_norm(precision, graph);
  const double wanted = settings.delta ? *settings.delta * scaled.unit : kDeltaShare * noise;
  const double delta = std::max(wanted, kLeastDelta * precision.norm() * graph.norm());
  const bool would_collapse =
      complete_graph_misfit(precision) < kCollapseShare * std::min(misfit, noise);
  if (settings.beta) {
    const double beta =
        std::clamp(*settings.beta / scaled.unit / scaled.unit, 1 / kWeightRange, kWeightRange);
    return {penalty, delta, beta, beta, would_collapse};
  }
  // An extreme δ says nothing about the multipliers.
  const double reach = std::clamp(delta, noise / 1000, noise * 1000);
  const double spread = graph_spread(graph);
  // Reweighted, the force is that on a few false edges, and not on all pairs.
  const double force =
      penalty_force(penalty, graph) / (settings.reweight ? double(graph.rows()) : 1);
  return {penalty, delta, kGraphBeta * force / (inverse.values.maxCoeff() * reach),
          kPrecisionBeta * std::max(1.0, misfit / reach) / (spread * spread), would_collapse};
}

// Returns no status if ‖S‖₁ falls below `give_up` first.
std::optional<Status> alternate(GraphLoop& graph, PrecisionLoop& precision,
                                const Settings& settings, double give_up, History& history,
                                Monitor& monitor) {
  const InnerLimits graph_limits{settings.max_inner_iter, settings.tol};
  const InnerLimits precision_limits{1 + (settings.max_inner_iter - 1) / kStepRatio, settings.tol};
  for (auto round = int(history.objective.size()); round < settings.max_iter; ++round) {
    monitor.report("alternating", double(round) / settings.max_iter);
    if (monitor.expired()) return Status::time_limit;
    if (settings.reweight) graph.set_weights(l1_weights(graph.graph()));
    graph.run(precision.precision(), precision.spectrum().spread(), graph_limits, monitor);
    if (graph.graph().sum() < give_up) return std::nullopt;
    const Residuals of_precision =
        precision.run(graph.graph(), graph_spread(graph.graph()), precision_limits, monitor);
    const Residuals of_graph = graph.recheck(precision.precision(), precision.spectrum().spread());

    history.objective.push_back(graph.objective() + precision.objective());
    history.primal_residual.push_back(std::max(of_graph.primal, of_precision.primal));
    history.dual_residual.push_back(std::max(of_graph.dual, of_precision.dual));
    if (std::max(of_graph.worst(), of_precision.worst()) <= settings.tol) return Status::converged;
  }
  return monitor.expired() ? Status::time_limit : Status::iteration_limit;
}

}  // namespace

Solution solve(const Matrix& covariance, double n_samples, const Settings& settings,
               const Start& start, Monitor& monitor) {
  if (std::max(settings.rho, settings.eta.value_or(0)) > kWeightRange) {
    throw std::invalid_argument(
        "rho and eta must be at most 1e50; only their ratio shapes the graph");
  }
  monitor.report("starting", 0);
  const ScaledCovariance scaled = scale_covariance(covariance, n_samples, settings.ridge);
  Matrix first_graph = start.graph.size() > 0 ? feasible_start(start.graph, settings.reweight)
                                              : whitened_gsr(scaled.spectrum, n_samples, monitor);
  const Parameters chosen = choose_parameters(settings, scaled, n_samples, first_graph);

  // A primal residual of tol then leaves the commutator within δ itself.
  const double radius = chosen.delta / (1 + settings.tol);
  std::optional<GraphLoop> graph(std::in_place, first_graph, chosen.penalty, radius,
                                 chosen.graph_beta);
  PrecisionLoop precision(scaled.spectrum.matrix(), first_precision(scaled, start.precision),
                          radius, chosen.precision_beta);
  const bool is_large = covariance.rows() > kManyNodes;
  const auto adapt_precision = [&] {
    const double spread = graph_spread(graph->graph());
    if (is_large || settings.reweight) precision.guess(graph->graph(), spread, monitor);
    precision.run(graph->graph(), spread, {kHeadStart, settings.tol}, monitor);
  };
  if (chosen.would_collapse || settings.reweight) adapt_precision();

  Solution solution;
  const double sliding = is_large && !settings.reweight ? kSlidingShare * first_graph.sum() : 0;
  std::optional<Status> status =
      alternate(*graph, precision, settings, sliding, solution.history, monitor);
  if (!status) {
    graph.emplace(with_least_norm(first_graph), chosen.penalty, radius, chosen.graph_beta);
    adapt_precision();
    status = alternate(*graph, precision, settings, 0, solution.history, monitor);
  }
  solution.status = *status;

  const double unit = scaled.unit;
  solution.graph = graph->graph();
  make_exactly_feasible(solution.graph);
  solution.precision = precision.precision() / unit;
  solution.covariance = precision.spectrum().inverse().matrix() * unit;
  solution.rho = chosen.penalty.rho;
  solution.eta = chosen.penalty.eta;
  solution.delta = chosen.delta / unit;
  solution.ridge = scaled.ridge;
  for (double& value : solution.history.objective) {
    value += double(covariance.rows()) * std::log(unit);
  }
  return solution;
}

}  // namespace pgl::admm
