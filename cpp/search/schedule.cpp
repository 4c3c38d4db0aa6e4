#include "search/schedule.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "search/start_maker.hpp"

namespace pgl::scoring {
namespace {

// Up to this dispersion a model is a fair approximation.
constexpr double kApproximate = 5;
// Starts at most: this many over N, within bounds. More find harder graphs, but data that no
// graph explains pays for them all.
constexpr double kStartBudget = 2400;
constexpr int kFewestStarts = 10;
constexpr int kMostStarts = 80;
// A brief search, or one from a given start, has this part of the budget, but no less than this.
constexpr int kBriefPart = 6;
constexpr int kFewestBriefStarts = 5;
// The share of the budget that may pass without a gain, once a fit is acceptable.
constexpr double kPatience = 0.25;

// Beside the default plan: one for noisy eigenvectors, and one for the search with node scales,
// which a high threshold would starve.
constexpr SearchPlan kLoosePlan{8, 30, 120, 0.7};
constexpr SearchPlan kScaledPlan{1.5, 10, 100, 0.3};
// The plans that find most graphs in implied units.
constexpr ImpliedPlan kByVariance{Side::covariance, 0.7, 0.6};
constexpr ImpliedPlan kByPrecision{Side::precision, 1.2, 0.4};

// When a start is made. `square`: the winner is rejected, and its family is kin to a structural
// equation's.
enum class Gate : std::uint8_t { always, plain, scaled, lost_units, square };

int budget_for(Index n, bool brief) {
  const int full = std::clamp(static_cast<int>(kStartBudget / static_cast<double>(n)),
                              kFewestStarts, kMostStarts);
  return brief ? std::max(kFewestBriefStarts, full / kBriefPart) : full;
}

class Schedule {
 public:
  Schedule(Context& context, SampleCache& cache, const Settings& settings, Effort effort)
      : settings_(settings),
        monitor_(context.monitor),
        effort_(effort),
        n_(cache.size()),
        budget_(budget_for(cache.size(), settings.start || effort == Effort::brief)),
        multistart_(cache, context.refiner, context.prices),
        make_(cache, settings, multistart_, context.monitor) {}

  Candidate run() {
    if (settings_.start) make_.given(*settings_.start);
    if (settings_.trust_start && !multistart_.best().fit.model.graph.empty())
      return multistart_.best();
    const Wanted more = [&] { return wanted(); };
    const std::array<std::pair<Gate, std::function<void()>>, 12> order{{
        {Gate::plain, [&] { make_.leading_search(power(0.5), {}); }},
        {Gate::scaled, [&] { make_.scaled_inverse(1); }},
        {Gate::always, [&] { make_.other_scaling(); }},
        {Gate::plain, [&] { make_.side_search(power(0), kLoosePlan); }},
        {Gate::plain, [&] { make_.inverse(1); }},
        {Gate::scaled, [&] { make_.scaled_search(power(0.5), kScaledPlan); }},
        {Gate::lost_units, [&] { make_.implied_search(kByVariance); }},
        {Gate::lost_units, [&] { make_.implied_search(kByPrecision); }},
        {Gate::square, [&] { make_.root_search(power(-1)); }},
        {Gate::scaled, [&] { make_.scaled_inverse(2); }},
        {Gate::plain, [&] { make_.search_excluding_find(power(0.5), {}, more); }},
        {Gate::always, [&] { make_.other_sides(more); }},
    }};
    for (const auto& [gate, make_start] : order) {
      if (is_open(gate) && wanted()) make_start();
    }
    for (int round = 0; wanted() && round < budget_; ++round) make_.variation(round, more);
    if (!multistart_.convincing()) make_.without_edges();
    return multistart_.best();
  }

 private:
  [[nodiscard]] bool is_open(Gate gate) const {
    switch (gate) {
      case Gate::plain:
        return make_.plain();
      case Gate::scaled:
        return make_.scaled();
      case Gate::lost_units:
        return make_.doubts_units();
      case Gate::square:
        return make_.plain() && n_ <= kManyNodes && !settings_.rules.laplacian &&
               multistart_.has_winner() && !multistart_.acceptable() &&
               multistart_.best().fit.model.family.side != Side::covariance;
      default:
        return true;
    }
  }

  bool wanted() {
    // A brief search is part of a later stage, which reports for itself.
    if (effort_ == Effort::full) {
      monitor_.report("searching", 0.6 * std::min(1.0, 1.0 * multistart_.entries() / budget_));
    }
    if (!monitor_.poll()) return false;
    if (!multistart_.has_winner()) return true;
    if (multistart_.entries() >= budget_) return false;
    // Real tables end here: in uneven units, and near the model but not on it. With few samples a
    // wrong graph looks the same, so small graphs, whose starts are cheap, go on.
    const Fit& best = multistart_.best().fit;
    const bool approximate = multistart_.leads_scaled() && !best.model.graph.empty() &&
                             best.goodness.dispersion() < kApproximate;
    const bool cheap = budget_ == kMostStarts;
    if (approximate && !cheap && multistart_.entries() >= std::max(2, budget_ / 4)) return false;
    if (multistart_.convincing()) return false;
    return !multistart_.acceptable() || multistart_.entries_since_best() < kPatience * budget_;
  }

  const Settings& settings_;
  Monitor& monitor_;
  Effort effort_;
  Index n_;
  int budget_;
  Multistart multistart_;
  StartMaker make_;
};

}  // namespace

Candidate best_of_starts(Context& context, SampleCache& cache, const Settings& settings,
                         Effort effort) {
  return Schedule(context, cache, settings, effort).run();
}

}  // namespace pgl::scoring
