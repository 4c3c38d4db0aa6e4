#include "scoring/schedule.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "scoring/openings.hpp"

namespace pgl::scoring {
namespace {

// Log scales that spread less than this may be a filter's doing.
constexpr double kMildScales = 0.3;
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

// Beside the default plan: one for noisy eigenvectors, one that tells more rivals apart by taking
// longer, and one for the search with node scales, which a high threshold would starve.
constexpr SearchPlan kLoosePlan{8, 30, 120, 0.7};
constexpr SearchPlan kStrictPlan{1, 10, 150, 0.3};
constexpr SearchPlan kScaledPlan{1.5, 10, 100, 0.3};

int budget_for(Index n, bool brief) {
  const int full = std::clamp(static_cast<int>(kStartBudget / static_cast<double>(n)),
                              kFewestStarts, kMostStarts);
  return brief ? std::max(kFewestBriefStarts, full / kBriefPart) : full;
}

class Schedule {
 public:
  Schedule(Context& context, Samples& samples, const Settings& settings, Effort effort)
      : settings_(settings),
        monitor_(context.monitor),
        effort_(effort),
        budget_(budget_for(samples.size(), settings.start || effort == Effort::brief)),
        contest_(samples, context.refiner, context.prices),
        open_(samples, settings, contest_, context.monitor) {}

  Candidate run() {
    if (settings_.start) open_.given(*settings_.start);
    if (settings_.trust_start && !contest_.best().fit.model.graph.empty()) return contest_.best();
    const Wanted more = [&] { return wanted(); };
    const bool plain = open_.plain();
    const bool scaled = open_.scaled();
    const std::array<std::pair<bool, std::function<void()>>, 14> order{{
        {plain, [&] { open_.leading_search(power(0.5), {}); }},
        {scaled, [&] { open_.scaled_inverse(Sign::leading, 1); }},
        {true, [&] { open_.other_scaling(); }},
        {plain, [&] { open_.side_search(power(0), kLoosePlan); }},
        {plain, [&] { open_.inverse(Sign::leading, 1); }},
        {scaled, [&] { open_.scaled_search(power(0.5), kScaledPlan); }},
        {plain, [&] { open_.inverse(Sign::opposite, 1); }},
        {scaled, [&] { open_.scaled_inverse(Sign::leading, 2); }},
        {plain, [&] { open_.elsewhere(power(0.5), {}, more); }},
        {true, [&] { open_.other_scaling(); }},
        {scaled, [&] { open_.scaled_inverse(Sign::opposite, 1); }},
        {plain, [&] { open_.inverse(Sign::leading, 2); }},
        {plain, [&] { open_.side_search(power(0.5), kStrictPlan); }},
        {true, [&] { open_.other_sides(more); }},
    }};
    for (const auto& [allowed, opening] : order) {
      if (allowed && wanted()) opening();
    }
    for (int round = 0; wanted() && round < budget_; ++round) open_.variation(round, more);
    if (leads_scaled() && monitor_.poll()) open_.other_scaling();
    if (!contest_.convincing()) open_.without_edges();
    return contest_.best();
  }

 private:
  [[nodiscard]] bool leads_scaled() const {
    return contest_.has_winner() && contest_.best().fit.model.scaled();
  }

  bool wanted() {
    if (!monitor_.expired()) contest_.reassign_eigenvalues(settings_.rules);
    // A brief search is part of a later stage, which reports for itself.
    if (effort_ == Effort::full) {
      monitor_.report("searching", 0.6 * std::min(1.0, 1.0 * contest_.entries() / budget_));
    }
    if (!monitor_.poll()) return false;
    if (!contest_.has_winner()) return true;
    if (contest_.entries() >= budget_) return false;
    // Real tables end here: in uneven units, and near the model but not on it.
    const Fit& best = contest_.best().fit;
    const bool approximate =
        leads_scaled() && !best.model.graph.empty() && best.goodness.dispersion() < kApproximate;
    if (approximate && contest_.entries() >= std::max(2, budget_ / 4)) return false;
    // Node scales can pass off a polynomial of the graph as the graph, by supplying its diagonal.
    if (contest_.convincing()) {
      return open_.has_find() && leads_scaled() && open_.scale_spread() < kMildScales;
    }
    return !contest_.acceptable() || contest_.entries_since_best() < kPatience * budget_;
  }

  const Settings& settings_;
  Monitor& monitor_;
  Effort effort_;
  int budget_;
  Contest contest_;
  Openings open_;
};

}  // namespace

Candidate best_of_starts(Context& context, Samples& samples, const Settings& settings,
                         Effort effort) {
  return Schedule(context, samples, settings, effort).run();
}

}  // namespace pgl::scoring
