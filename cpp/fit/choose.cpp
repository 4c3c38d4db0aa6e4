#include "fit/choose.hpp"

#include "fit/dense_methods.hpp"
#include "fit/factors.hpp"
#include "fit/moment_matching.hpp"
#include "fit/sparse.hpp"

namespace pgl::fit {
namespace {

// A kind of model. `applies` only looks at the best so far, and `propose` fits one to beat it. It
// returns nothing if it sees that it cannot.
struct Challenger {
  const char* step;
  bool (*applies)(const Proposal& best, const Job& job);
  std::optional<Proposal> (*propose)(const Proposal& best, const Job& job);
  bool wins_ties = false;  // it has the same edges, with better weights
};

bool always(const Proposal& /*best*/, const Job& /*job*/) { return true; }
std::optional<Proposal> with_factors(const Proposal& best, const Job& job);

// A signed graph can also pass its test by spelling out a polynomial of a sparser graph, or by
// making up for what a factor has taken from it.
bool may_need_no_signs(const Proposal& best, const Job& job) {
  const Vector weights = weights_of(best.model.graph);
  return job.settings.with_signs && best.goodness().acceptable() && (weights.array() < 0).any() &&
         (best.data.n_factors() > 0 || weights.size() > 2 * best.data.size() ||
          looks_squared(best));
}

std::optional<Proposal> without_signs(const Proposal& best, const Job& job) {
  return best_model(best.data.whole(), {*job.settings.without_signs, job.monitor});
}

// Non-negative weights are far easier to find, so each kind tries those first. Where the user has
// left the signs open and the correlations have both, it then tries once more.
template <const Challenger& plain>
constexpr Challenger signed_too(const char* step) {
  return {
      step,
      [](const Proposal& best, const Job& job) {
        const bool may_be_signed =
            best.screen->rules.is_signed ||
            (best.method() == Method::dense && !best.goodness().acceptable());
        return job.settings.with_signs && may_be_signed && plain.applies(best, job);
      },
      [](const Proposal& best, const Job& job) { return plain.propose(best, job.with_signs()); }};
}

constexpr Challenger kSparseFit{"sparse fit", always, by_sparse_fit};
constexpr Challenger kSignedFit{"signed fit", may_gain_by_signs, by_signed_fit};
constexpr Challenger kRefit{"likelihood refit", may_gain_by_refit, by_refit, true};
constexpr Challenger kMoments{"moment matching", may_gain_by_moments, by_moments};
constexpr Challenger kSearch{"dense search", may_gain_by_search, by_search};
constexpr Challenger kSignedMoments = signed_too<kMoments>("signed moment matching");
constexpr Challenger kSignedSearch = signed_too<kSearch>("signed dense search");
constexpr Challenger kFactors{"common factors", may_gain_by_factors, with_factors};
// Taking out a factor makes correlations negative by itself, which misleads a small signed fit.
constexpr Challenger kUnsignedFactors{
    "common factors beside a non-negative graph",
    [](const Proposal& best, const Job& job) {
      return job.settings.with_signs && !best.goodness().acceptable() &&
             best.screen->rules.is_signed && best.data.size() <= kFewNodes &&
             best.data.source().is_plain && may_gain_by_factors(best, job);
    },
    [](const Proposal& best, const Job& job) {
      return with_factors(best, {*job.settings.without_signs, job.monitor});
    }};
constexpr Challenger kUnsigned{"non-negative fit", may_need_no_signs, without_signs};
constexpr Challenger kEqualScales{"equal scales", may_have_equal_scales, with_equal_scales};

// What the options ask for comes first, and then a graph that its filter identifies. Among equals,
// a challenger that is itself far off never wins.
bool replaces(const Proposal& challenger, const Proposal& incumbent, bool wins_ties,
              const Job& job) {
  const auto standing = [&](const Proposal& proposal) {
    const Index n_factors = proposal.data.n_factors();
    return std::tuple(proposal.is_assessed(), job.settings.allows(proposal.method()),
                      job.settings.n_factors.value_or(n_factors) == n_factors,
                      proposal.assessment.is_identified);
  };
  if (standing(challenger) != standing(incumbent))
    return standing(challenger) > standing(incumbent);
  if (wins_ties)
    return challenger.goodness().misspecification() == 0 && !beats(incumbent, challenger);
  return beats(challenger, incumbent);
}

Proposal contest(Proposal best, std::initializer_list<Challenger> challengers, const Job& job) {
  for (const Challenger& next : challengers) {
    if (!next.applies(best, job)) continue;
    job.monitor.begin(next.step);
    std::optional<Proposal> other = next.propose(best, job);
    if (other) other = alternated(*std::move(other), job);
    if (other && replaces(*other, best, next.wins_ties, job)) {
      std::swap(best, *other);
    } else {
      job.monitor.note_no_gain(next.step);
    }
    // Once a graph has been seen to be a square, only a sparser one lifts that doubt.
    if (other && other->is_square && looks_squared(best)) best.is_square = true;
    job.offer(best);
  }
  return best;
}

// Beside factors, the same kinds of graph compete once more.
std::optional<Proposal> with_factors(const Proposal& best, const Job& job) {
  const std::optional<Proposal> first = beside_factors(best, job);
  if (!first) return first;
  const Proposal found =
      contest(*first, {kSignedFit, kRefit, kMoments, kSearch}, {job.settings, job.monitor});
  // Factors and a filter of high degree together can imitate much, so they must pass the test.
  if (!job.settings.n_factors && !found.goodness().acceptable() &&
      (found.method() != Method::sparse || !beats(found, best))) {
    return std::nullopt;
  }
  Proposal last = with_fewer_factors(found, job);
  if (last.has_few_edges()) {  // Its clusters then lie in the factors.
    auto screen = std::make_shared<screen::Screen>(*last.screen);
    screen->affinities = best.screen->affinities;
    last.screen = std::move(screen);
  }
  return last;
}

}  // namespace

Proposal best_model(const Dataset& data, const Job& job) {
  return contest(without_edges(screened(data, job), job),
                 {kSparseFit, kSignedFit, kRefit, kMoments, kSignedMoments, kSearch, kSignedSearch,
                  kFactors, kUnsignedFactors, kEqualScales, kUnsigned},
                 job);
}

}  // namespace pgl::fit
