#include "fit/solver.hpp"

#include "fit/choose.hpp"
#include "fit/describe.hpp"
#include "fit/edges.hpp"
#include "fit/penalised.hpp"
#include "fit/relabel.hpp"

namespace pgl::fit {
namespace {

using inference::Sparsity;

// The edges of the default fit: those that have passed their tests, or as far as the model is
// misspecified, those of a penalised fit. The lasso needs a monotone filter, so other graphs have
// had stricter tests instead. A fixed penalty asks for the plain tests.
Proposal default_edges(Proposal best, const Job& job) {
  Monitor& monitor = job.monitor;
  const auto& precedent = job.settings.precedent;
  best = converged(std::move(best), monitor);
  best.misspecification =
      precedent ? precedent->misspecification : best.goodness().misspecification();
  best.inflation = best.goodness().inflation(best.data.n_samples());
  if (best.misspecification == 0 || best.method() != Method::sparse ||
      job.settings.sparsity.penalty)
    return best;
  monitor.report_share("choosing edges", 0.5);
  monitor.begin("penalised fit");
  return assessed(penalised(best, best.misspecification, job), monitor);
}

// Moves to the edges that a penalty, a count or a rate asks for.
Proposal asked_edges(Proposal proposal, const Sparsity& sparsity, Monitor& monitor) {
  monitor.report_share("choosing edges", 0.3);
  const inference::EdgeRule rule = proposal.rule(sparsity);
  const double inflation = sparsity.rate ? proposal.inflation : 1;
  // Matched moments may need several fits to converge, in which a weight can reach zero.
  for (int round = 0; round < 3; ++round) {
    proposal = pruned(grown(std::move(proposal), rule, monitor), rule, monitor, inflation);
    const std::size_t before = proposal.estimate.graph.size();
    proposal = converged(assessed(std::move(proposal), monitor), monitor);
    if (!sparsity.count || proposal.estimate.graph.size() == before) break;
  }
  return proposal;
}

// Without rows, the share is that of the misfit which is not noise, up to a half.
inference::Blend blend_for(const Proposal& fitted, const Job& job) {
  const Settings& settings = job.settings;
  if (fitted.misspecification == 0 || fitted.goodness().acceptable() || settings.sparsity.penalty ||
      (settings.n_factors && !settings.has_factor) || settings.precedent) {
    return {};
  }
  job.monitor.begin("covariance blend");
  if (fitted.data.source().halves)
    return inference::validated_blend(fitted.data, fitted.model, {}, 0, job.monitor);
  const double share = std::clamp(1 - 1 / fitted.goodness().dispersion(), 0.0, 0.5);
  return inference::blend_of(fitted.data, fitted.model, share, job.monitor);
}

// The default fit, or the best proposal that there was when time ran out.
Proposal default_fit(const data::Source& source, const Settings& settings, Monitor& monitor) {
  Proposal at_hand = independent(Dataset(source));
  const Job job{settings, monitor, [&](const Proposal& best) { at_hand = best; }};
  monitor.in_time([&] { at_hand = default_edges(best_model(Dataset(source), job), job); });
  return at_hand;
}

Solution finished(const Proposal& fitted, const data::Source& table, bool blends, const Job& job) {
  const bool is_prepared = &table != &fitted.data.source();
  Proposal anew = is_prepared ? transferred(fitted, table) : Proposal(fitted.data);
  const Proposal& described = is_prepared ? anew : fitted;
  inference::Blend blend;
  job.monitor.in_time([&] {
    if (is_prepared) anew = described_anew(fitted, table, job);
    if (blends) blend = blend_for(described, job);
  });
  return solution_of(fitted, described, blend, job.monitor);
}

std::vector<Index> default_counts(const Proposal& anchor, const GraphRules& rules) {
  const Index n = anchor.data.size();
  const Index most = n * (n - 1) / 2 - static_cast<Index>(rules.forbidden.size());
  const Index fewest = std::max<Index>(static_cast<Index>(rules.required.size()), 1);
  const double edges = anchor.model.complexity().edges;
  std::vector<Index> counts;
  for (int step = -6; step <= 2; ++step) {
    const double count = (edges > 0 ? edges : static_cast<double>(n)) * std::exp2(step / 2.0);
    counts.push_back(std::min(std::max<Index>(std::lround(count), fewest), most));
  }
  return counts;
}

}  // namespace

Solution solve(const data::Source& source, const data::Source& table, const Settings& given,
               Monitor& monitor) {
  const Monitor::Active active(&monitor);
  const Settings settings = in_root_order(given, *source.root);
  Proposal fitted = default_fit(source, settings, monitor);
  if (settings.sparsity.is_given())
    monitor.in_time([&] { fitted = asked_edges(fitted, settings.sparsity, monitor); });
  return finished(fitted, table, true, {settings, monitor});
}

Path solve_path(const data::Source& source, const data::Source& table, const Settings& given,
                std::vector<Index> counts, Monitor& monitor) {
  const Monitor::Active active(&monitor);
  const Settings settings = in_root_order(given, *source.root);
  const Proposal anchor = default_fit(source, settings, monitor);
  if (counts.empty()) counts = default_counts(anchor, settings.rules);
  std::sort(counts.begin(), counts.end());
  counts.erase(std::unique(counts.begin(), counts.end()), counts.end());

  // It walks away from the anchor both ways, as a graph that is far too sparse is a poor start.
  const auto edges = static_cast<Index>(anchor.model.graph.size());
  const Index above = std::upper_bound(counts.begin(), counts.end(), edges) - counts.begin();
  Path path{finished(anchor, table, false, {settings, monitor}), counts,
            std::vector<Solution>(counts.size())};
  for (const Index direction : {-1, 1}) {
    Proposal last = anchor;
    for (Index k = direction < 0 ? above - 1 : above;
         k >= 0 && k < static_cast<Index>(counts.size()); k += direction) {
      monitor.in_time([&] { last = asked_edges(last, {{}, counts[k], {}}, monitor); });
      path.solutions[k] = finished(last, table, false, {settings, monitor});
    }
  }
  return path;
}

}  // namespace pgl::fit
