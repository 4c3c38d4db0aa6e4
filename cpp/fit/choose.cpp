#include "fit/choose.hpp"

#include "fit/dense_methods.hpp"
#include "fit/factors.hpp"
#include "fit/moment_matching.hpp"
#include "fit/sparse.hpp"

namespace pgl::fit {
namespace {

// A refit has the incumbent's edges, and wins ties. A search finds non-negative weights far more
// easily than signed ones, so it tries those first.
enum class Kind : std::uint8_t { fit, refit, search };

// `applies` only looks at the best so far, and `propose` fits a model to beat it. It returns
// nothing if it sees that it cannot.
struct Challenger {
  const char* step;
  bool (*applies)(const Proposal& best, const Job& job);
  std::optional<Proposal> (*propose)(const Proposal& best, const Job& job);
  Kind kind = Kind::fit;
};

std::optional<Proposal> with_other_signs(const Proposal& best, const Job& job);
std::optional<Proposal> with_factors(const Proposal& best, const Job& job);

constexpr Challenger kFactorsAlone{"factors alone", may_need_no_edges, by_factors_alone};
constexpr Challenger kRefit{"likelihood refit", may_gain_by_refit, by_refit, Kind::refit};
constexpr Challenger kOtherSigns{"other signs", may_gain_by_other_signs, with_other_signs};
constexpr Challenger kMoments{"moment matching", may_gain_by_moments, by_moments, Kind::search};
constexpr Challenger kSearch{"dense search", may_gain_by_search, by_search, Kind::search};
constexpr Challenger kFactors{"common factors", may_gain_by_factors, with_factors};
constexpr Challenger kEqualScales{"equal scales", may_have_equal_scales, with_equal_scales};

// What the options ask for comes first.
auto standing_of(const Proposal& proposal, const Settings& settings) {
  const Index n_factors = proposal.data.n_factors();
  return std::tuple(proposal.is_assessed(), settings.allows(proposal.method()),
                    settings.n_factors.value_or(n_factors) == n_factors);
}

bool replaces(const Proposal& challenger, const Proposal& incumbent, Kind kind, const Job& job) {
  const auto own = standing_of(challenger, job.settings);
  const auto other = standing_of(incumbent, job.settings);
  if (own != other) return own > other;
  // A graph that its filter does not identify may only be the first model that fits.
  const bool fits = challenger.goodness().acceptable();
  if (!challenger.assessment.is_identified && (!fits || incumbent.goodness().acceptable()))
    return false;
  if (kind == Kind::refit && challenger.goodness().misspecification() > 0) return false;
  // The incumbent must beat its own refit, and a graph must beat factors alone.
  const bool wins_ties = kind == Kind::refit ||
                         (fits && challenger.model.graph.empty() && !incumbent.model.graph.empty());
  return wins_ties ? !beats(incumbent, challenger) : beats(challenger, incumbent);
}

// Replaces the best by what the challenger makes of `from`, if that is better.
void challenge(Proposal& best, const Challenger& next, const Proposal& from, Job job) {
  job.monitor.begin(next.step);
  if (standing_of(best, job.settings) == std::tuple(true, true, true))
    job.to_beat = std::min(job.to_beat, best.criterion());
  std::optional<Proposal> other = next.propose(from, job);
  if (other) other = alternated(*std::move(other), job);
  if (other && replaces(*other, best, next.kind, job)) {
    std::swap(best, *other);
  } else {
    job.monitor.note_no_gain(next.step);
  }
  // Once a graph has been seen to be a square, only a sparser one lifts that doubt.
  if (other && other->is_square && looks_squared(best)) best.is_square = true;
  job.offer(best);
}

// Negative correlations suggest signs, and so does a misfit that a search's own graph leaves.
void search_either_way(Proposal& best, const Challenger& next, const Job& job) {
  const Proposal from = best;
  challenge(best, next, from, job);
  if ((from.screen->rules.is_signed || best.method() == Method::dense) &&
      (!best.goodness().acceptable() || next.applies(best, job))) {
    challenge(best, next, from, job.with_signs(true));
  }
}

Proposal contest(Proposal best, std::initializer_list<Challenger> challengers, const Job& job) {
  job.offer(best);
  for (const Challenger& next : challengers) {
    if (!next.applies(best, job)) continue;
    if (next.kind == Kind::search && job.may_choose_signs()) {
      search_either_way(best, next, job);
    } else {
      challenge(best, next, best, job);
    }
  }
  return best;
}

std::optional<Proposal> with_other_signs(const Proposal& best, const Job& job) {
  const Job own = job.with_signs(!best.screen->rules.is_signed).unseen();
  return contest(best.data.n_factors() > 0 ? beside_factors(best, own) : sparse_fit(best.data, own),
                 {kRefit}, own);
}

// Beside factors, the same kinds of graph compete once more.
std::optional<Proposal> with_factors(const Proposal& best, const Job& job) {
  const std::optional<data::Factors> guess = likely_factors(best, job);
  if (!guess) return std::nullopt;
  const Job own = job.unseen();
  Proposal start = best;
  start.data = best.data.without(*guess, job.monitor);
  Proposal found = contest(beside_factors(start, own), {kRefit, kOtherSigns}, own);
  // Factors that have made the sparse fit worse are not what moment matching lacked.
  if (found.criterion() < best.criterion() || best.method() != Method::sparse ||
      job.settings.n_factors || !job.settings.allows(found.method()))
    found = contest(std::move(found), {kMoments}, own);
  // Factors and a filter of high degree together can imitate much, so they must pass the test.
  // Prepared rows hardly ever do, and are spared the search.
  if (best.data.source().is_plain || job.settings.n_factors || !job.settings.allows(found.method()))
    found = contest(std::move(found), {kSearch}, own);
  if (!job.settings.n_factors && !found.goodness().acceptable() &&
      (found.method() != Method::sparse || !beats(found, best))) {
    return std::nullopt;
  }
  Proposal last = with_fewer_factors(found, job);
  if (!job.settings.n_factors && may_be_an_eigenvector(last, best)) return std::nullopt;
  if (last.has_few_edges()) {  // Its clusters then lie in the factors.
    auto screen = std::make_shared<screen::Screen>(*last.screen);
    screen->affinities = best.screen->affinities;
    last.screen = std::move(screen);
  }
  return last;
}

}  // namespace

Proposal best_model(const Dataset& data, const Job& job) {
  job.monitor.begin("sparse fit");
  return contest(sparse_fit(data, job),
                 {kFactorsAlone, kRefit, kOtherSigns, kMoments, kSearch, kFactors, kEqualScales},
                 job);
}

}  // namespace pgl::fit
