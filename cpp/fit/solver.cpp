#include "fit/solver.hpp"

#include "fit/edges.hpp"
#include "fit/penalised.hpp"
#include "fit/propose.hpp"
#include "fit/relabel.hpp"

namespace pgl::fit {
namespace {

using inference::Sparsity;

// The edges of the default fit: those that have passed their tests, or as far as the model is
// misspecified, those of a penalised fit. The lasso needs a monotone filter, so a graph from the
// dense methods gets stricter tests instead. A fixed penalty asks for the plain tests.
Choice default_edges(const Proposal& best, const Job& job) {
  Monitor& monitor = job.monitor;
  const double misspecification = best.goodness().misspecification();
  if (misspecification == 0 || job.settings.sparsity.fixes_price() || !monitor.poll())
    return {best, best.goodness()};
  monitor.report_share("blending covariances", 0.5);
  const bool takes_lasso = !best.model.is_dense() && !best.is_matched();
  if (takes_lasso) monitor.begin("penalised fit");
  Proposal proposal = !takes_lasso ? pruned(best, best.rule(), monitor,
                                            best.goodness().inflation(best.data.n_samples()))
                                   : penalised(best, misspecification, job);
  if (monitor.expired()) return {best, best.goodness()};
  return {assessed(std::move(proposal), monitor), best.goodness()};
}

// Moves from a choice to the edges that a penalty, a count or a rate asks for.
Choice asked_edges(const Choice& from, const Sparsity& sparsity, const Job& job) {
  Monitor& monitor = job.monitor;
  if (!sparsity.is_given() || sparsity.strict || !monitor.poll()) return from;
  monitor.report_share("choosing edges", 0.3);
  Proposal proposal = from.proposal;
  // Not before, because a shrunk covariance would spoil the test of fit.
  proposal.estimate.shrinkage = job.settings.shrinkage.value_or(proposal.estimate.shrinkage);
  const inference::EdgeRule rule = proposal.rule(sparsity);
  const double inflation = sparsity.rate ? from.goodness.inflation(proposal.data.n_samples()) : 1;
  // Matched moments may need several fits to converge, in which a weight can reach zero.
  for (int round = 0; round < 3; ++round) {
    proposal = pruned(grown(std::move(proposal), rule, monitor), rule, monitor, inflation);
    if (monitor.expired()) return from;
    proposal = assessed(std::move(proposal), monitor);
    if (!proposal.is_matched()) break;
    const std::size_t before = proposal.estimate.graph.size();
    proposal = converged(std::move(proposal), monitor);
    if (!sparsity.count || proposal.estimate.graph.size() == before) break;
  }
  const bool is_shrunk = proposal.estimate.shrinkage > 0 && !sparsity.count;
  return {proposal, is_shrunk ? from.goodness : proposal.goodness()};
}

// Matched moments are left unconverged until they have won.
Choice default_fit(const data::Source& source, const Job& job) {
  Proposal best = best_proposal(Dataset(source), job);
  job.offer(best);
  if (!best.is_matched()) return default_edges(best, job);
  Choice choice = default_edges(converged(std::move(best), job.monitor), job);
  choice.proposal = converged(std::move(choice.proposal), job.monitor);
  return choice;
}

struct Validation {
  std::vector<Trial> trials;
  std::size_t best = 0;
  double rate = 0;
};

// Fits the first four fifths of the rows at several false discovery rates, and scores the rest.
Validation validated_rate(const data::Source& source, const Settings& given, Monitor& monitor) {
  std::vector<std::string> steps = monitor.take_steps();
  const auto [seen, held_out] = source.split(5);
  const Settings settings = in_root_order(given, *seen->root);
  const Choice fitted = default_fit(*seen, {settings, monitor});
  std::vector<double> rates{kLowestRate, std::sqrt(kLowestRate * kHighestRate), kHighestRate};
  if (given.sparsity.rate) rates = {*given.sparsity.rate};
  Validation found;
  for (const double rate : rates) {
    const Proposal proposal = asked_edges(fitted, {{}, {}, rate}, {settings, monitor}).proposal;
    found.trials.push_back(trial_of(
        proposal, 0, inference::held_out_loss(proposal.data, proposal.model, *held_out, monitor)));
    if (found.trials.back().loss < found.trials[found.best].loss)
      found.best = found.trials.size() - 1;
  }
  found.rate = rates[found.best];
  monitor.take_steps(std::move(steps));
  return found;
}

std::vector<Index> default_counts(const Proposal& anchor) {
  const Index n = anchor.data.size();
  const GraphRules& rules = anchor.screen->rules;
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

// Turns the default fit into the one that is asked for, and adds the slack.
Solution finished(const Choice& fitted, const Settings& given, const Job& job) {
  const Settings& settings = job.settings;
  Monitor& monitor = job.monitor;
  Sparsity sparsity = settings.sparsity;
  std::optional<Validation> validation;
  if (settings.held_out && monitor.poll()) {
    validation = validated_rate(fitted.proposal.data.source(), given, monitor);
    sparsity.rate = validation->rate;
    if (monitor.expired()) validation.reset();
  }
  const Choice choice = asked_edges(fitted, sparsity, job);
  inference::Slack slack;
  if (!fitted.goodness.acceptable() && fitted.goodness.misspecification() > 0 &&
      !sparsity.fixes_price() && !settings.n_factors && monitor.poll()) {
    monitor.begin("covariance blend");
    slack = inference::choose_slack(choice.proposal.data, choice.proposal.model, fitted.goodness,
                                    monitor);
  }
  Solution solution = solution_of(choice, slack, monitor);
  if (validation) {
    solution.trials = std::move(validation->trials);
    solution.chosen = static_cast<Index>(validation->best);
  }
  return solution;
}

}  // namespace

Solution solve(const data::Source& source, const Settings& given, Monitor& monitor) {
  const Settings settings = in_root_order(given, *source.root);
  std::optional<Choice> at_hand;
  const auto offer = [&](const Proposal& proposal) {
    if (!at_hand || beats(proposal, at_hand->proposal)) at_hand = {proposal, proposal.goodness()};
  };
  try {
    at_hand = default_fit(source, {settings, monitor, offer});
    return finished(*at_hand, given, {settings, monitor});
  } catch (const std::exception&) {
    if (!monitor.is_overdue() || !at_hand) throw;
    return solution_of(*at_hand, {}, monitor);
  }
}

Path solve_path(const data::Source& source, const Settings& given, std::vector<Index> counts,
                Monitor& monitor) {
  const Settings settings = in_root_order(given, *source.root);
  const Choice anchor = default_fit(source, {settings, monitor});
  if (counts.empty()) counts = default_counts(anchor.proposal);
  std::sort(counts.begin(), counts.end());
  counts.erase(std::unique(counts.begin(), counts.end()), counts.end());

  // It walks away from the anchor both ways, as a graph that is far too sparse is a poor start.
  const auto edges = static_cast<Index>(anchor.proposal.model.graph.size());
  const Index above = std::upper_bound(counts.begin(), counts.end(), edges) - counts.begin();
  Path path{solution_of(anchor, {}, monitor), counts, std::vector<Solution>(counts.size())};
  for (const Index direction : {-1, 1}) {
    Choice last = anchor;
    for (Index k = direction < 0 ? above - 1 : above;
         k >= 0 && k < static_cast<Index>(counts.size()); k += direction) {
      last = asked_edges(last, {{}, counts[k], {}}, {settings, monitor});
      path.solutions[k] = solution_of(last, {}, monitor);
    }
  }
  return path;
}

}  // namespace pgl::fit
