#include "groups/shared.hpp"

#include "fit/edges.hpp"
#include "fit/sparse.hpp"
#include "fit/sparse_fitter.hpp"
#include "groups/likelihood.hpp"

namespace pgl::groups {
namespace {

using data::Dataset;
using fit::Estimate;

class SharedFitter : public fit::SparseFitter {
 public:
  SharedFitter(const Tables& tables, const screen::Screen& screen, const fit::Job& job)
      : SparseFitter(screen.rules, fit::PriorRidge(screen, tables.n_samples()), job),
        tables_(tables) {}

  [[nodiscard]] engine::ScoreTests score(const Dataset& data, const Estimate& estimate,
                                         const Graph& pool,
                                         const engine::Hurdle& hurdle) const override {
    const double ridge = ridge_of(estimate);
    engine::ScoreTests found = engine::hopeful_pairs(
        data.values(), fit::quadratic_of(estimate), ridge, tables_.n_samples(), rules_, pool,
        shared_slopes(tables_, estimate, ridge, pool), hurdle, job_.monitor);
    const engine::Information known = information(data, estimate, found.pairs);
    return engine::with_statistics(std::move(found), known, tables_.n_samples());
  }

  // The variance of the pooled product is the sum of the tables' variances.
  [[nodiscard]] Graph worths(const Dataset& /*data*/, Graph pairs,
                             Monitor& monitor) const override {
    Vector rows = Vector::Constant(static_cast<Index>(pairs.size()), kRounding);
    Vector variances = rows;
    for (Index k = 0; k < tables_.count(); ++k) {
      const Table& table = tables_[k];
      const Part part = table.part_of(pairs);
      const Vector own = weights_of(inference::worth_of(table.data, part.pairs, monitor));
      rows(part.edges).array() += table.share;
      variances(part.edges) +=
          table.share * own.cwiseMax(1 / table.data.n_samples()).cwiseInverse();
    }
    return with_weights(std::move(pairs), rows.cwiseQuotient(variances));
  }

 private:
  [[nodiscard]] Estimate minimised(const Dataset& data, Estimate estimate,
                                   const engine::JointPlan& plan) const override {
    for (int round = 1;; ++round) {
      estimate.status = fit_together(tables_, rules_, plan, estimate, job_.monitor);
      drop_zeros(estimate.graph);
      if (estimate.status != Status::converged || plan.lasso.empty()) break;
      const Graph others = outside(plan.lasso, estimate.graph);
      const Graph entering =
          engine::entering_pairs(fit::quadratic_of(estimate), plan, others,
                                 shared_slopes(tables_, estimate, plan.ridge, others));
      if (entering.empty()) break;
      if (round == kMostSteps) {
        estimate.status = Status::iteration_limit;
        break;
      }
      estimate.graph = joined(estimate.graph, entering);
    }
    estimate.tests =
        engine::wald_tests(estimate.graph, data.size(), information(data, estimate, estimate.graph),
                           tables_.n_samples());
    return estimate;
  }

  // A table may have too few rows to tell what a node's other edges leave of a weight's effect. So
  // the tables' information is summed with those edges held, and the pooled rows give that share.
  [[nodiscard]] engine::Information information(const Dataset& data, const Estimate& estimate,
                                                const Graph& pairs) const {
    const double ridge = ridge_of(estimate);
    const Eigen::ArrayXXd sums =
        tables_.sum(static_cast<Index>(pairs.size()), 2, [&](Index k, Matrix& terms) {
          const Table& table = tables_[k];
          const Part asked = table.part_of(pairs);
          const engine::Information own = engine::information_of(
              table.data.values(), model_of(tables_, k, estimate, table.part_of(estimate.graph)),
              ridge, &asked.pairs, table.monitor, 0);
          const double weight = table.share * std::pow(estimate.tables[k].gain, 2);
          terms(asked.edges, 0) = weight * own.curvature;
          terms(asked.edges, 1) = weight * own.slope_variance;
        });
    const auto pooled = [&, model = fit::quadratic_of(estimate)](Index n_competitors) {
      return engine::information_of(data.values(), model, ridge, &pairs, job_.monitor,
                                    n_competitors);
    };
    const engine::Information net = pooled(kCompetitors);
    const engine::Information held = pooled(0);
    return {sums.col(0).max(kRounding) * net.curvature.array() / held.curvature.array(),
            sums.col(1).max(kRounding) * net.slope_variance.array() / held.slope_variance.array()};
  }

  const Tables& tables_;
};

// Screens the tables of each direction together, and fits them all.
Shared first_together(const Tables& tables, const std::vector<bool>& is_falling,
                      const fit::Job& job) {
  std::array<std::vector<Index>, 2> kinds;
  double falling_share = 0;
  for (Index k = 0; k < tables.count(); ++k) {
    kinds[is_falling[k] ? 1 : 0].push_back(k);
    falling_share += is_falling[k] ? tables[k].share : 0;
  }
  const bool most_fall = falling_share > 0.5;
  const auto screen_of = [&](const data::Source& pooled, bool falls) {
    GraphRules rules = job.settings.rules;
    rules.falling = falls && !rules.is_signed && !rules.chooses_signs;
    return std::make_shared<screen::Screen>(
        screen::screen_pairs(Dataset(pooled), rules, nullptr, job.monitor));
  };
  const std::vector<Index>& most = kinds[most_fall ? 1 : 0];
  const auto pooled = std::make_shared<const data::Source>(tables.pooled(most));
  fit::Proposal proposal = fit::screened(Dataset(*pooled), screen_of(*pooled, most_fall), job);
  if (const std::vector<Index>& rest = kinds[most_fall ? 0 : 1]; !rest.empty()) {
    proposal.candidates = std::make_shared<Graph>(
        joined(screen_of(tables.pooled(rest), !most_fall)->pairs, *proposal.candidates));
  }
  proposal.fitter = std::make_shared<SharedFitter>(tables, *proposal.screen, job);
  for (Index k = 0; k < tables.count(); ++k) {
    proposal.estimate.tables.push_back(
        {is_falling[k] == most_fall ? 1.0 : -1.0, 1, Vector::Zero(tables[k].data.size())});
  }
  return {most, pooled, fit::first_fit(std::move(proposal), job)};
}

// Tables whose filters fall have the opposite correlations of the rest. Each is held against the
// sum of the others, beginning from a graph of positive links.
std::vector<bool> falling_tables(const Tables& tables) {
  const auto agreement = [&](Index k, const Floats& sum) {
    return tables[k].cubes.cwiseProduct(sum).cast<double>().sum();
  };
  std::vector<float> signs(tables.count(), 0);
  Floats sum = Floats::Zero(tables[0].cubes.rows(), tables[0].cubes.cols());
  for (int round = 0; round < 3; ++round) {
    for (Index k = 0; k < tables.count(); ++k) {
      sum -= signs[k] * tables[k].cubes;
      const double own_lean = tables[k].cubes.sum() * static_cast<double>(sum.mean() >= 0 ? 1 : -1);
      signs[k] = agreement(k, sum) + own_lean < 0 ? -1.0F : 1.0F;
      sum += signs[k] * tables[k].cubes;
    }
  }
  std::vector<bool> falling;
  for (const float sign : signs) falling.push_back(sign * sum.sum() < 0);
  return falling;
}

}  // namespace

// A small table's own correlations only hint at its direction. The first graph then shows it.
Shared tested_together(const Tables& tables, const fit::Job& job) {
  Monitor& monitor = job.monitor;
  const std::vector<bool> guessed = falling_tables(tables);
  Shared shared = first_together(tables, guessed, job);
  fit::Proposal& proposal = shared.proposal;
  std::vector<bool> shown;
  for (const fit::TableFilter& own : proposal.estimate.tables)
    shown.push_back((own.gain < 0) != guessed[shared.pooled_tables.front()]);
  monitor.in_time([&] {
    if (shown != guessed) shared = first_together(tables, shown, job);
    proposal.candidates =
        std::make_shared<Graph>(joined(fit::late_pairs(proposal, job), *proposal.candidates));
    monitor.report_share("choosing edges", 0.3);
    const inference::EdgeRule rule = proposal.rule();
    proposal = fit::pruned(fit::grown(proposal, rule, monitor), rule, monitor);
  });
  return shared;
}

}  // namespace pgl::groups
