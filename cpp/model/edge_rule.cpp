#include "model/edge_rule.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "model/prices.hpp"

namespace pgl::scoring {
namespace {

// The highest false discovery rate that is chosen unasked.
constexpr double kHighestRate = 0.2;
// Noise seldom gains more right decisions than this from a lower price.
constexpr double kLuckyEdges = 3;
// The weakest of the clear edges are this share of them. Fewer would leave the gap to chance.
constexpr double kWeakShare = 0.1;
// While a fit is under way an edge pays this share of the price, but false ones stay under this
// share of all. More of them would slow the fit and blur the rest.
constexpr double kWorkingShare = 0.6;
constexpr double kWorkingRate = 0.4;
// ... and so many times a wanted count are kept.
constexpr double kWorkingCount = 1.25;

double tail_of(double statistic) { return std::erfc(std::sqrt(std::max(statistic, 0.0) / 2)); }

// The least statistic whose tail is at most this.
double statistic_of(double tail) {
  double low = 0;
  double high = 2000;
  for (int halving = 0; halving < 45; ++halving) {
    const double middle = (low + high) / 2;
    (tail_of(middle) > tail ? low : high) = middle;
  }
  return low;
}

// A family has no more false edges than edges. With few rows no pair may be plainly correlated.
double false_edges(double of_others, double of_related, double related_edges) {
  return of_others + std::min(of_related, related_edges);
}

// Weak edges would crowd the strict price from above too. Where rough data has a gap there, the
// pairs just under it are the model's faults, so the price falls no lower than the gap is wide.
double gap_above(double price, std::vector<double> clear) {
  if (clear.empty()) return 0;
  const auto weak =
      clear.begin() + static_cast<Index>(kWeakShare * static_cast<double>(clear.size()));
  std::nth_element(clear.begin(), weak, clear.end());
  return *weak - price;
}

EdgePrices prices_of_count(const std::vector<Evidence>& edges, double count) {
  const auto rank = static_cast<std::size_t>(std::ceil(count));
  if (rank == 0) return {HUGE_VAL, HUGE_VAL};
  if (rank > edges.size()) return {};
  std::vector<double> statistics;
  for (const Evidence& edge : edges) statistics.push_back(edge.statistic);
  const auto last = statistics.begin() + static_cast<Index>(rank) - 1;
  std::nth_element(statistics.begin(), last, statistics.end(), std::greater{});
  return {*last, *last};
}

}  // namespace

double doubtful_share(const std::vector<Evidence>& edges, double price) {
  double paying = 0;
  double doubtful = 0;
  for (const Evidence& edge : edges) {
    paying += edge.statistic >= price ? 1 : 0;
    doubtful += edge.statistic >= price && edge.statistic < kDoubt * price ? 1 : 0;
  }
  return paying > 0 ? doubtful / paying : 1.0;
}

EdgeRule::EdgeRule(Index n_nodes, double n_samples, const GraphRules& rules)
    : n_nodes_(n_nodes),
      sides_(rules.is_signed ? 1 : 0.5),
      strict_price_(Prices::for_data(n_nodes, n_samples).edge) {
  const auto n = static_cast<double>(n_nodes);
  tails_ = sides_ * std::max(n * (n - 1) / 2 - static_cast<double>(rules.forbidden.size()), 1.0);
  related_tails_ = tails_ / 2;  // two equal families have one price
}

void EdgeRule::follow(const Settings& settings) {
  if (!settings.fixes_price() && !settings.rate) return;
  price = settings.strict ? strict_price_ : settings.edge_price;
  count = settings.n_edges;
  rate = settings.rate;
  // Few related pairs are truly without an edge, so their family would not use its half of a rate.
  if (rate) related_tails_ = tails_ / 2;
}

void EdgeRule::count_related(double counted, double errors) {
  const double beyond_chance = counted - tails_ * tail_of(errors * errors);
  related_tails_ =
      std::min(sides_ * std::max(beyond_chance, static_cast<double>(n_nodes_)), tails_ / 2);
}

std::optional<double> EdgeRule::rate_at(const EdgePrices& prices,
                                        const std::vector<Evidence>& edges) const {
  if (rate || price || count || prices.related >= strict_price_ || edges.empty()) return rate;
  const auto related =
      std::count_if(edges.begin(), edges.end(), [](const Evidence& edge) { return edge.related; });
  const double n_false =
      false_edges((tails_ - related_tails_) * tail_of(prices.any),
                  related_tails_ * tail_of(prices.related), static_cast<double>(related));
  return std::min(n_false / static_cast<double>(edges.size()), 1.0);
}

// Each family gets half of the false edges.
EdgePrices EdgeRule::prices_for(double n_false) const {
  return {statistic_of(n_false / 2 / (tails_ - related_tails_)),
          statistic_of(n_false / 2 / related_tails_)};
}

std::vector<EdgeRule::Risk> EdgeRule::risks_of(const std::vector<Evidence>& edges) const {
  std::vector<Risk> risks;
  for (const Evidence& edge : edges) {
    const double family = edge.related ? related_tails_ : tails_ - related_tails_;
    risks.emplace_back(2 * family * tail_of(edge.statistic), edge.related);
  }
  std::sort(risks.begin(), risks.end());
  return risks;
}

EdgePrices EdgeRule::prices_at_rate(const std::vector<Risk>& risks, double at_rate) const {
  std::size_t kept = risks.size();
  while (kept > 1 && risks[kept - 1].first > at_rate * static_cast<double>(kept)) --kept;
  return prices_for(at_rate * static_cast<double>(std::max<std::size_t>(kept, 1)));
}

// Lowers the prices for as long as the pairs that they let in are more often true than false, which
// makes the fewest wrong decisions. Where edges stand clear of noise, that gains nothing.
EdgePrices EdgeRule::balanced_prices(const std::vector<Evidence>& edges) const {
  std::vector<double> clear;
  for (const Evidence& edge : edges) {
    if (edge.statistic >= strict_price_) clear.push_back(edge.statistic);
  }
  std::optional<double> best;
  double most = static_cast<double>(clear.size()) + kLuckyEdges;
  double kept = 0, related = 0;
  for (const auto& [risk, is_related] : risks_of(edges)) {
    related += is_related ? 1 : 0;
    const double n_false = false_edges(risk / 2, risk / 2, related);
    if (++kept - 2 * n_false > most && n_false <= kHighestRate * kept) {
      most = kept - 2 * n_false;
      best = risk;
    }
  }
  if (!best || doubtful_share(edges, strict_price_) <= kToleratedDoubt)
    return {strict_price_, strict_price_};
  const double least =
      rough ? std::min(gap_above(strict_price_, std::move(clear)), strict_price_) : 0;
  const EdgePrices found = prices_for(*best);
  return {std::clamp(found.any, least, strict_price_),
          std::clamp(found.related, least, strict_price_)};
}

EdgePrices EdgeRule::final_prices(const std::vector<Evidence>& edges) const {
  if (price) return {*price, *price};
  if (count) return prices_of_count(edges, static_cast<double>(*count));
  return rate ? prices_at_rate(risks_of(edges), *rate) : balanced_prices(edges);
}

EdgePrices EdgeRule::working_prices(const std::vector<Evidence>& edges) const {
  if (count) return prices_of_count(edges, kWorkingCount * static_cast<double>(*count));
  const EdgePrices last = final_prices(edges);
  const EdgePrices loosest = prices_at_rate(risks_of(edges), kWorkingRate);
  const auto lowered = [](double from, double least) {
    return std::min(from, std::max(kWorkingShare * from, least));
  };
  return {lowered(last.any, loosest.any), lowered(last.related, loosest.related)};
}

}  // namespace pgl::scoring
