#include "fit/propose.hpp"

#include "fit/covariance.hpp"
#include "fit/edges.hpp"
#include "fit/exact.hpp"
#include "fit/factors.hpp"
#include "fit/sparse.hpp"

namespace pgl::fit {
namespace {

// No other graph need be tried.
bool is_convincing(const Proposal& proposal) {
  return proposal.goodness().acceptable() && has_clear_edges(proposal);
}

// The sparse fit finds only monotone filters, and with few rows a wrong graph can pass the test of
// fit. With few nodes the dense search is cheap, so any doubt is reason enough. With more, the
// sparse fit must be rejected, and with many it must leave much of the dependence unexplained.
bool may_need_search(const Proposal& proposal) {
  const inference::Assessment& found = proposal.assessment;
  if (!allows_dense(proposal.data)) return false;
  if (proposal.data.size() <= kFewNodes) return !is_convincing(proposal);
  if (proposal.data.size() <= kCheapNodes) return !proposal.goodness().acceptable();
  return found.unexplained > kFarOff / 3 ||
         found.lenient.goodness.dispersion() > kHopelessDispersion;
}

// Growing a graph of the wrong kind is slow, so after such a first fit the search goes first.
bool is_far_off(const Proposal& first) {
  const inference::Goodness& goodness = first.assessment.lenient.goodness;
  return allows_dense(first.data) && !goodness.acceptable() &&
         (first.data.size() <= kCheapNodes ? goodness.dispersion() > kAnnealedDispersion
                                           : first.assessment.unexplained > kFarOff);
}

Proposal by_search(const Proposal& base, const Job& job) {
  Monitor& monitor = job.monitor;
  monitor.begin("dense search");
  Proposal found = assessed(searched(base, job), monitor);
  if (found.goodness().dispersion() > kAnnealedDispersion || !monitor.poll()) return found;
  // The search knows only the strict penalty, and not the rows.
  Proposal tried = assessed(retested(found, found.goodness().acceptable(), job), monitor);
  return monitor.expired() ? found : tried;
}

// The exact likelihood takes a seventh off the weights' squared error. It also has filters of
// higher degree, so it can rescue a model whose edges are right.
Proposal with_polish(Proposal best, const Job& job) {
  const bool fits = best.goodness().acceptable();
  const auto n = static_cast<double>(best.data.size());
  const bool is_cheap = n <= kCheapNodes || best.data.n_samples() >= kPolishedRows * n;
  const bool is_near = best.goodness().dispersion() < kAnnealedDispersion;
  const bool promising = (is_cheap && is_near) || (!fits && has_clear_edges(best));
  if (!promising || !allows_dense(best.data) || !job.monitor.poll()) return best;
  job.monitor.begin("likelihood refit");
  Proposal exact = polished(best, job);
  // A false discovery rate must not set its penalty a second time, from the survivors alone.
  if (!fits || !best.threshold.rate) exact = retested(std::move(exact), fits, job);
  exact = alternated(assessed(std::move(exact), job.monitor), job);
  // A filter of high degree can stand in for the weights of a few edges, whose tests then fail.
  if (exact.goodness().misspecification() == 0 && !beats(best, exact) && !job.monitor.expired())
    return exact;
  job.monitor.note_no_gain("likelihood refit");
  return best;
}

// Node scales stay only if they pay their penalty.
Proposal with_equal_scales(Proposal best, const Job& job) {
  if (job.settings.node_scales || !best.model.scaled || !best.goodness().acceptable()) return best;
  // A log scale has a variance of at least 1 / 2R. Scales that are ten times as far apart as their
  // penalty allows need no trial.
  const Eigen::ArrayXd logs = (best.model.scales.array() * best.data.deviations().array()).log();
  const double spread = 2 * best.data.n_samples() * (logs - logs.mean()).square().mean();
  if (spread > 100 * std::log(best.data.n_samples()) || !job.monitor.poll()) return best;
  Proposal tied = best;
  tied.estimate.scaled = false;
  tied.estimate = tied.fitter->refit(tied.data, std::move(tied.estimate), kFinalGain);
  tied = assessed(std::move(tied), job.monitor);
  return tied.goodness().acceptable() && beats(tied, best) && !job.monitor.expired() ? tied : best;
}

// Once the graph has been seen to be a square, only a sparser one can lift that doubt.
Proposal still_in_doubt(bool was_square, Proposal winner) {
  winner.is_square = winner.is_square || (was_square && looks_squared(winner));
  return winner;
}

// Where the user has ruled out the precision side.
Proposal on_given_side(const Dataset& data, const Job& job) {
  const Proposal base = screened(data, job);
  const auto search = [&] { return converged(alternated(by_search(base, job), job), job.monitor); };
  if (job.settings.needs_dense() || !suits_moments(data)) return search();
  Proposal matched =
      with_equal_scales(alternated(by_moments(assessed(base, job.monitor), job), job), job);
  if (!may_need_search(matched) || !job.monitor.poll()) return matched;
  return still_in_doubt(matched.is_square,
                        better_of(matched, search(), "dense search", job.monitor));
}

// The best graph beside whatever factors have been taken out of the data.
Proposal best_graph(const Dataset& data, const Job& job) {
  Monitor& monitor = job.monitor;
  if (!job.settings.allows_precision()) return on_given_side(data, job);

  if (data.n_factors() == 0) monitor.begin("sparse fit");
  const Proposal first = assessed(first_fit(screened(data, job), job), monitor);
  job.offer(first);
  std::optional<Proposal> matched;
  // Testing the edges of a square is slow and in vain, so moment matching then goes first.
  const bool goes_first = looks_squared(first);
  if (goes_first && may_be_polynomial(first, job)) {
    matched = alternated(by_moments(first, job), job);
    if (is_mended(*matched) && beats(*matched, first))
      return with_equal_scales(*std::move(matched), job);
  }
  std::optional<Proposal> found;
  if (is_far_off(first) && monitor.poll()) {
    found = alternated(by_search(first, job), job);
    if (is_convincing(*found)) return *std::move(found);
  }
  Proposal best = alternated(tested(first, job), job);
  best = with_equal_scales(with_polish(std::move(best), job), job);
  job.offer(best);
  if (!goes_first && may_be_polynomial(best, job))
    matched = with_equal_scales(alternated(by_moments(best, job), job), job);
  if (matched) {
    best.is_square = matched->is_square;
    best = better_of(std::move(best), *std::move(matched), "moment matching", monitor);
  }
  if (!found && may_need_search(best) && monitor.poll()) {
    if (data.size() > kFewNodes && !trial_disagrees(best, job)) {
      monitor.note_no_gain("trial search");
      return best;
    }
    found = alternated(by_search(best, job), job);
  }
  if (!found) return best;
  return still_in_doubt(
      best.is_square,
      converged(better_of(best, *std::move(found), "dense search", monitor), monitor));
}

Proposal beside_factors(const Proposal& plain, const data::Factors& guess, const Job& job) {
  const Dataset& whole = plain.data;
  if (!job.settings.allows_precision()) return best_graph(whole.without(guess), job);
  Proposal quick = with_settled_factors(plain, guess, job);
  // Where the search cannot help, a quick fit that has not halved the misfit is not worth
  // finishing, nor a hopeless one that does not win already.
  const double factor = is_left_to_penalty(quick, job) && is_hopeless(quick) ? kClearWin : 2;
  const bool promising =
      factor * quick.goodness().misfit() <= plain.assessment.lenient.goodness.misfit();
  const bool goes_on = promising || job.settings.n_factors || whole.size() <= kCheapNodes ||
                       (!is_mended(plain) && may_be_polynomial(quick, job));
  return goes_on ? best_graph(quick.data, job) : quick;
}

}  // namespace

Proposal best_proposal(const Dataset& data, const Job& job) {
  Monitor& monitor = job.monitor;
  const std::optional<Index> wanted = job.settings.n_factors;
  Proposal plain = best_graph(data, job);
  job.offer(plain);
  if (wanted > 0 && !monitor.poll()) return assessed(std::move(plain), wanted, monitor);
  if (wanted == 0 || !monitor.poll()) return plain;
  // What stands out from such a fit is a few wrong edges at a hub.
  if (!wanted && plain.is_matched() && is_mended(plain)) return plain;
  const data::Factors factors = likely_factors(plain, job);
  if (factors.count() == 0) return plain;

  monitor.begin("common factors");
  Proposal factored = beside_factors(plain, factors, job);
  if (!wanted && !wins_clearly(factored, plain)) {
    monitor.note_no_gain("common factors");
    return plain;
  }
  factored = with_fewer_factors(std::move(factored), job);
  if (!monitor.expired()) return still_in_doubt(plain.is_square, std::move(factored));
  return wanted ? assessed(std::move(plain), wanted, monitor) : plain;
}

}  // namespace pgl::fit
