// A graph with its filter, and the means to fit it again. The stages take one and return another.
#pragma once

#include <memory>

#include "common/status.hpp"
#include "engine/edge_tests.hpp"
#include "engine/simulation.hpp"
#include "fit/settings.hpp"
#include "inference/assessment.hpp"
#include "inference/worth.hpp"
#include "screen/screen.hpp"

namespace pgl::fit {

using data::Dataset;

// How one of several tables departs from the filter and the scales that they share.
struct TableFilter {
  double gain = 1;        // the factor on the weights, negative for the opposite direction
  double beta_share = 1;  // and that on β
  Vector offsets;         // of its nodes' log scales
};

// The numbers that a fitter moves, and what it knows of their precision.
struct Estimate {
  Graph graph;
  Vector scales;  // in standard units
  bool scaled = true;
  double beta = 0;                  // the sparse fit's
  engine::Response response;        // the filter of moment matching
  Family family;                    // that of the exact likelihood
  double shrinkage = 0;             // the share taken off each correlation
  std::vector<TableFilter> tables;  // of a fit to several
  engine::WaldTests tests;
  Status status = Status::converged;

  // The same shrinkage, as a ridge on the correlations.
  [[nodiscard]] double ridge() const { return shrinkage / (1 - shrinkage); }
  void set_ridge(double ridge) { shrinkage = ridge / (1 + ridge); }
};

struct Description {
  Model model;
  std::optional<inference::Discrepancy> exact;
  Status status = Status::converged;  // of any fit that it took
};

// A loss with its optimiser: the sparse fit's pseudo-likelihood, or the exact likelihood.
class Fitter {
 public:
  virtual ~Fitter() = default;

  // Fits the weights of the given edges, and tests them.
  [[nodiscard]] virtual Estimate refit(const Dataset& data, Estimate start,
                                       double least_gain) const = 0;

  // Tests further pairs that may clear the hurdle. It may look beyond the pool.
  [[nodiscard]] virtual engine::ScoreTests score(const Dataset& data, const Estimate& estimate,
                                                 const Graph& pool,
                                                 const engine::Hurdle& hurdle) const = 0;

  // Adds the most likely filter.
  [[nodiscard]] virtual Description describe(const Dataset& data,
                                             const Estimate& estimate) const = 0;
  // The pairs, each with the share of the rows that its evidence is worth.
  [[nodiscard]] virtual Graph worths(const Dataset& data, Graph pairs, Monitor& monitor) const {
    return inference::worth_of(data, std::move(pairs), monitor);
  }
};

// The rule that chose the edges, as the result reports it.
struct Threshold {
  double penalty = 0;  // every edge lowers the deviance by at least this
  std::optional<double> rate;
};

struct Proposal {
  explicit Proposal(Dataset rest) : data(std::move(rest)) {}

  Dataset data;  // without the proposal's factors
  std::shared_ptr<const screen::Screen> screen;
  std::shared_ptr<const Graph> candidates;  // all pairs that any pass has listed
  std::shared_ptr<const Fitter> fitter;
  Estimate estimate;
  Model model;
  inference::Assessment assessment;
  Threshold threshold;
  // Of the pairs whose rows have been examined.
  std::shared_ptr<const Graph> worths = std::make_shared<Graph>();
  // The data suits a graph that is the square of a sparser one, whose own edges do not show.
  bool is_square = false;
  bool is_alternated = false;  // its loadings and its graph suit each other
  // Of the model whose edges were tested, if this one was derived from it.
  double misspecification = 0;
  double inflation = 1;

  [[nodiscard]] bool is_assessed() const { return assessment.is_known; }
  [[nodiscard]] const inference::Goodness& goodness() const { return assessment.score.goodness; }
  [[nodiscard]] double criterion() const { return assessment.score.criterion(); }
  // For each row and node, beside any factors that stand out.
  [[nodiscard]] double misfit() const {
    return assessment.lenient.goodness.misfit() / data.n_samples() /
           static_cast<double>(data.size());
  }
  [[nodiscard]] bool has_few_edges() const {
    return 2 * static_cast<Index>(model.graph.size()) < data.size();
  }
  [[nodiscard]] bool has_negative_edges() const {
    return (weights_of(model.graph).array() < 0).any();
  }
  [[nodiscard]] bool is_crowded() const {
    return 2 * static_cast<double>(model.graph.size()) >
           kCrowdedDegree * static_cast<double>(data.size());
  }
  [[nodiscard]] Method method() const {
    if (model.is_dense()) return Method::dense;
    return model.filter.side == Side::covariance ? Method::moments : Method::sparse;
  }
  [[nodiscard]] double worth_of(const Edge& pair) const {
    const double known = weight_of(*worths, pair);
    return known > 0 ? known : 1;
  }
  [[nodiscard]] inference::EdgeRule rule(const inference::Sparsity& sparsity = {}) const {
    return {data.size(), data.n_samples(), screen->rules, screen->n_correlated, sparsity};
  }
};

// It has edges, and hardly any of them is in doubt.
bool has_clear_edges(const Proposal& proposal);

// Few of all pairs are correlated.
bool has_sparse_correlations(const Proposal& proposal);

// It has too little misfit to be worth more work.
inline bool is_mended(const Proposal& proposal) { return proposal.misfit() < kMendedMisfit; }

// It has a large misfit, which is most of what it had before.
inline bool is_hopeless(const Proposal& proposal, double misfit_before = 0) {
  return proposal.misfit() > std::max(kHopelessMisfit, kMending * misfit_before);
}

// Many directions stand out, and a large misfit is left beside them.
inline bool looks_smooth(const Proposal& proposal) {
  return is_hopeless(proposal) && proposal.assessment.factors.count() > kFewFactors;
}

// Even a clear win would leave it so.
inline bool is_beyond_mending(const Proposal& proposal) {
  return proposal.misfit() > kClearWin * kHopelessMisfit;
}

// Many more rounds like the one since `before` would still not bring it to win.
inline bool is_out_of_reach(const inference::Score& before, const Proposal& now, const Job& job) {
  const double score = now.assessment.score.handicapped();
  return score - kMostRounds * (before.handicapped() - score) > job.to_beat;
}

// For a method in which the filter takes the direction, so that the screen's does not count.
Proposal with_rules(Proposal proposal, const GraphRules& rules);

// Independent columns, which is the answer until there is another. It is not assessed.
Proposal independent(const Dataset& data);

// Brings the model, the loadings and the assessment up to date with the estimate. It takes so many
// factors, or without a number as many as stand out.
Proposal assessed(Proposal proposal, std::optional<Index> n_factors, Monitor& monitor);

// The same, with the factors that it has.
Proposal assessed(Proposal proposal, Monitor& monitor);

// Goes on with a fit that has stopped short, as a challenger does until it has won.
Proposal converged(Proposal proposal, Monitor& monitor);

// The incumbent may count on factors that it does not have, as the slack would supply them.
bool beats(const Proposal& challenger, const Proposal& incumbent);

// Node scales stay only if they pay their penalty.
bool may_have_equal_scales(const Proposal& best, const Job& job);
std::optional<Proposal> with_equal_scales(const Proposal& best, const Job& job);

}  // namespace pgl::fit
