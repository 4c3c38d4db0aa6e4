#include "fit/penalised.hpp"

#include "fit/edges.hpp"
#include "fit/sparse_fitter.hpp"
#include "linalg/median.hpp"
#include "linalg/parallel.hpp"

namespace pgl::fit {
namespace {

// The edges, and the candidates that have some correlation. Each weight is that correlation.
Graph eligible_pairs(const Proposal& proposal, Monitor& monitor) {
  const Graph& edges = proposal.estimate.graph;
  const double bar = related_from(proposal) / 2;
  Graph pairs = joined(edges, proposal.screen->pairs);
  const auto count = static_cast<Index>(pairs.size());
  linalg::polled_for(count, 2 * proposal.data.values().rows(), monitor, [&](Index e) {
    pairs[e].weight = proposal.data.correlation(pairs[e].a, pairs[e].b);
  });
  const auto is_weak = [&](const Edge& pair) {
    return !(proposal.screen->rules.along(pair.weight) > bar || contains(edges, pair.a, pair.b));
  };
  pairs.erase(std::remove_if(pairs.begin(), pairs.end(), is_weak), pairs.end());
  return pairs;
}

// The z score that a correlation needs at a low false discovery rate. In a table of many correlated
// pairs it is small, and among noise it is the strict one.
double least_correlation_z(const Proposal& proposal, const Graph& pairs, Monitor& monitor) {
  const Vector statistics = proposal.data.n_samples() * weights_of(pairs).cwiseAbs2();
  const inference::EdgeRule rule = proposal.rule({{}, {}, kLowestRate});
  const double penalty =
      rule.final_penalties(evidence_for(proposal, pairs, statistics, monitor)).any;
  return std::sqrt(std::min(penalty, rule.strict_penalty()));
}

// A lasso of one standard error would let noise link a share of all pairs. So a pair also pays for
// whatever its correlation lacks of that z score, twice over.
Graph lasso_of(const Proposal& proposal, Graph pairs, double least_z, double misspecification,
               double damping) {
  const GraphRules& rules = proposal.screen->rules;
  const double error = 1 / std::sqrt(proposal.data.n_samples());
  const Vector worths = weights_on(*proposal.worths, pairs);
  const Vector weights = weights_on(proposal.estimate.graph, pairs);
  for (Index e = 0; e < weights.size(); ++e) {
    Edge& pair = pairs[e];
    const double correlation = pair.weight;
    const double bar = least_z * error / std::sqrt(worths(e));
    const double lacking = 2 * std::max(bar - rules.along(correlation), 0.0);
    const double tested = weights(e);
    const double lasso = tested != 0
                             ? misspecification * (damping * error + misspecification * lacking)
                             : damping * error / misspecification + lacking;
    pair.weight = std::copysign(lasso, tested != 0 ? tested : correlation);
  }
  return pairs;
}

// Empirical Bayes: regression on neighbours whose weights are typically τ, with the residual
// variance v and R rows, has the ridge v / (R τ²). So a few strong neighbours that leave little
// get next to none, and many weak ones get much.
double ridge_for(const Proposal& proposal, double left) {
  const Estimate& pilot = proposal.estimate;
  double sum = 0;
  double squares = 0;
  double worth = 0;
  for (const Edge& edge : pilot.graph) {
    sum += std::abs(edge.weight);
    squares += edge.weight * edge.weight;
    worth += proposal.worth_of(edge) / static_cast<double>(pilot.graph.size());
  }
  // Beside factors the columns have less variance, and the same ridge would weigh more.
  const Floats& root = proposal.data.values();
  const double most = kHeavyRidge * linalg::median_of(root.colwise().squaredNorm().cast<double>());
  if (sum == 0) return most;
  const double rows = worth * std::min(proposal.data.n_samples(), kRowsUnderMisfit);
  return std::min(left / (rows * std::pow(squares / sum, 2)), most);
}

// The weights that are a further standard error from zero, and not dwarfed at their own nodes. One
// that opposes its pair's correlation mostly makes up for a fault of the model, so it goes too.
Estimate without_weak_edges(const Proposal& proposal, double misspecification) {
  const Graph& graph = proposal.estimate.graph;
  Vector strongest = Vector::Zero(proposal.data.size());
  for (const auto& [a, b, weight] : graph) {
    for (const Index node : {a, b}) strongest(node) = std::max(strongest(node), std::abs(weight));
  }
  const double error = 1 / std::sqrt(proposal.data.n_samples());
  return with_edges(proposal.estimate, [&](Index e) {
    const auto& [a, b, weight] = graph[e];
    const double least =
        std::max(error, kLeastRelativeWeight * std::sqrt(strongest(a) * strongest(b)));
    const bool opposes =
        proposal.screen->rules.is_signed && weight * proposal.data.correlation(a, b) < 0;
    return std::abs(weight) * (opposes ? 1 - misspecification : 1) > misspecification * least ||
           contains(proposal.screen->rules.required, a, b);
  });
}

}  // namespace

Proposal penalised(Proposal proposal, double misspecification, const Job& job) {
  // At m = 1 the tests have no say in which pairs are eligible, or with which sign.
  if (misspecification == 1)
    proposal.estimate.graph = among(proposal.estimate.graph, proposal.screen->rules.required);
  const Graph eligible = eligible_pairs(proposal, job.monitor);
  proposal = with_worths(std::move(proposal), eligible, job.monitor);
  const double kept = 1 - misspecification;
  const double least_z = least_correlation_z(proposal, eligible, job.monitor);
  const Proposal tested = proposal;
  const SparseFitter& fitter = sparse_fitter_of(tested);
  Graph lasso = lasso_of(tested, eligible, least_z, misspecification, 1);

  Estimate& estimate = proposal.estimate;
  const screen::NodewiseFit& start = proposal.screen->start;
  const Graph first = joined(times(kept, estimate.graph), times(misspecification, start.graph));
  estimate.graph = among(first, lasso);
  estimate.scales =
      kept * estimate.scales + misspecification * start.residual_variances.cwiseSqrt();
  estimate.beta *= kept;
  // The pilot's ridge must not drown what nearly collinear neighbours leave of a node.
  const double typical = linalg::median_of(tested.estimate.scales.cwiseAbs2());
  estimate.set_ridge(misspecification * std::min(kLightRidge, typical / 4));
  estimate = fitter.with_lasso(proposal.data, estimate, lasso, kWorkingGain);
  const double left =
      std::max(linalg::median_of(estimate.scales.cwiseAbs2()) - estimate.ridge(), kFloatRounding);
  estimate.set_ridge(misspecification * ridge_for(proposal, left));
  // The ridge is part of the scales, so it makes every slope less noisy.
  lasso = lasso_of(tested, eligible, least_z, misspecification,
                   std::sqrt(left / (left + estimate.ridge())));
  estimate = fitter.with_lasso(proposal.data, estimate, lasso, kFinalGain);

  estimate = without_weak_edges(proposal, misspecification);
  lasso = among(lasso, estimate.graph);
  estimate = fitter.with_lasso(proposal.data, estimate, lasso, kFinalGain);
  if (!estimate.graph.empty())
    proposal.threshold = {estimate.tests.statistics.minCoeff(), std::nullopt};
  return proposal;
}

}  // namespace pgl::fit
