#include "groups/solver.hpp"

#include "fit/describe.hpp"
#include "fit/edges.hpp"
#include "fit/penalised.hpp"
#include "fit/sparse_fitter.hpp"
#include "groups/blend.hpp"
#include "groups/own.hpp"
#include "groups/priors.hpp"
#include "groups/shared.hpp"

namespace pgl::groups {
namespace {

using fit::Proposal;

// Many tall tables reject the model for the slightest error in their filters. A penalised fit would
// cost their weights more than that does, and it has nothing to add to edges that are all clear.
double misspecification_of(const Proposal& tested, const inference::Goodness& goodness,
                           const Tables& tables) {
  if (fit::has_clear_edges(tested)) return 0;
  const double values = tables.n_samples() * static_cast<double>(tables.n_nodes());
  return goodness.misspecification() *
         std::clamp(goodness.excess() / (kMendedMisfit * values), 0.0, 1.0);
}

// As for one table: a given rate, or a penalised fit as far as the model is misspecified. Empty if
// the tested edges stay.
std::optional<Proposal> with_final_edges(const Proposal& tested,
                                         const inference::Goodness& goodness,
                                         double misspecification, const fit::Job& job) {
  Monitor& monitor = job.monitor;
  const inference::Sparsity& sparsity = job.settings.sparsity;
  if (!(sparsity.rate || misspecification > 0)) return std::nullopt;
  monitor.report_share("choosing edges", 0.3);
  if (!sparsity.rate) monitor.begin("penalised fit");
  const inference::EdgeRule rule = tested.rule(sparsity);
  std::optional<Proposal> found;
  monitor.in_time([&] {
    found = sparsity.rate ? fit::pruned(fit::grown(tested, rule, monitor), rule, monitor,
                                        goodness.inflation(tested.data.n_samples()))
                          : fit::penalised(tested, misspecification, job);
  });
  return found;
}

// Its filter is that of the pooled rows. What it explains is the tables' mean.
Proposal described(Proposal shared, const Tables& tables, const OwnFits& own) {
  const Graph graph = shared.estimate.graph;
  shared.estimate = fit::with_edges(
      shared.estimate, [&](Index e) { return contains(own.shared, graph[e].a, graph[e].b); });
  shared.assessment.is_known = true;
  shared.assessment.score.goodness = own.goodness;
  shared.model = shared.fitter->describe(shared.data, shared.estimate).model;
  for (Index k = 0; k < tables.count(); ++k)
    shared.assessment.explained.graph +=
        tables[k].share * own.proposals[k].assessment.explained.graph;
  shared.assessment.explained.graph = std::min(shared.assessment.explained.graph, 1.0);
  return shared;
}

// A table ranks its further pairs as the pooled rows do.
Proposal with_pooled_screen(Proposal own, const Table& table, const screen::Screen& pooled) {
  auto screen = std::make_shared<screen::Screen>();
  screen->rules.is_signed = pooled.rules.is_signed;
  screen->pairs = table.part_of(pooled.pairs).pairs;
  screen->start.graph = table.part_of(pooled.start.graph).pairs;
  screen->affinities = table.part_of(pooled.affinities).pairs;
  own.screen = std::move(screen);
  own.misspecification = own.goodness().misspecification();
  return own;
}

void add_departures(const Tables& tables, const Proposal& shared, const OwnFits& own,
                    Solutions& into) {
  std::vector<TableModel> refitted = own.under_shared;
  Graph all = own.shared;
  for (Index k = 0; k < tables.count(); ++k) {
    refitted[k].model = fit::quadratic_of(own.proposals[k].estimate);
    const Graph besides = outside(tables[k].as_shared(refitted[k].model.graph), own.shared);
    all.insert(all.end(), besides.begin(), besides.end());
  }
  into.pairs = sorted_pairs(std::move(all), tables.n_nodes());
  const double ridge = fit::sparse_fitter_of(shared).ridge_of(shared.estimate);
  const double size = own.shared.empty() ? 1 : largest_weight(own.shared);
  const double unit = shared.screen->rules.falling ? -size : size;
  const Departures scored = departures_of(tables, own.under_shared, ridge, into.pairs);
  into.scored = scored.weights / unit;
  into.precisions = scored.precisions * unit * unit;
  into.refitted = departures_of(tables, refitted, ridge, into.pairs).weights / unit;
  into.tolerance = tolerance_of(own.shared) / size;
}

// The solutions, whose matrices describe the tables as they were given.
void add_solutions(const Tables& tables, std::vector<Member> members, const Shared& shared,
                   const Proposal& last, const OwnFits& own, const fit::Job& job, Solutions& into) {
  Monitor& monitor = job.monitor;
  bool are_prepared = false;
  for (Member& member : members)
    are_prepared |= std::exchange(member.source, member.given) != member.given;
  std::optional<Tables> raw;
  const Tables& given = are_prepared ? raw.emplace(members, tables.n_nodes(), monitor) : tables;
  const data::Source pooled = are_prepared ? given.pooled(shared.pooled_tables) : data::Source();
  const Proposal together = are_prepared ? fit::described_anew(last, pooled, job) : last;
  std::vector<Proposal> described = own.proposals;
  for (Index k = 0; k < tables.count(); ++k) {
    if (&given[k].data.source() != &tables[k].data.source()) {
      described[k] = fit::described_anew(own.proposals[k], given[k].data.source(), job);
    } else {
      described[k].model = fit::with_typical_variance(std::move(described[k].model), monitor);
    }
  }
  const bool blends = (are_prepared || !own.goodness.acceptable()) && monitor.poll();
  std::optional<Blends> found;
  if (blends) found.emplace(given, shared.pooled_tables, together, described, monitor);
  into.shared =
      fit::solution_of(last, together, found ? found->of_shared() : inference::Blend(), monitor);
  for (Index k = 0; k < tables.count(); ++k) {
    into.tables.push_back(
        fit::solution_of(with_pooled_screen(own.proposals[k], tables[k], *shared.proposal.screen),
                         described[k], found ? found->of(k) : inference::Blend(), monitor));
  }
}

}  // namespace

Solutions solve(const std::vector<Member>& members, Index n_nodes, const fit::Settings& given,
                Monitor& monitor) {
  fit::Settings settings = given;
  const fit::Job job{settings, monitor};
  const Tables tables(members, n_nodes, monitor);
  monitor.begin("shared graph");
  Shared shared = tested_together(tables, job);
  settings.rules.is_signed = shared.proposal.screen->rules.is_signed;
  settings.rules.chooses_signs = false;
  OwnFits own = own_fits(tables, shared.proposal, true, job);
  const inference::Goodness goodness = own.goodness;
  const double misspecification = misspecification_of(shared.proposal, goodness, tables);
  if (auto last = with_final_edges(shared.proposal, goodness, misspecification, job)) {
    shared.proposal = *std::move(last);
    own = own_fits(tables, shared.proposal, misspecification < 0.5, job);
  }
  monitor.begin("own edges");

  Solutions found;
  add_departures(tables, shared.proposal, own, found);
  Proposal last = described(shared.proposal, tables, own);
  last.misspecification = goodness.misspecification();
  add_solutions(tables, members, shared, last, own, job, found);
  return found;
}

}  // namespace pgl::groups
