#include "inference/edge_rule.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "inference/penalties.hpp"

namespace pgl::inference {
namespace {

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

EdgePenalties penalties_of_count(const std::vector<Evidence>& edges, double count) {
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

bool are_clear(const Vector& statistics, double penalty, double excused) {
  const auto doubtful = static_cast<double>((statistics.array() < kDoubt * penalty).count());
  return doubtful < excused + kToleratedDoubt * static_cast<double>(statistics.size());
}

EdgeRule::EdgeRule(Index n_nodes, double n_samples, const GraphRules& rules, double n_correlated,
                   const Sparsity& sparsity, double n_tables)
    : sparsity_(sparsity),
      strict_penalty_(Penalties::for_data(n_nodes, n_samples).edge + 2 * std::log(n_tables)) {
  const auto n = static_cast<double>(n_nodes);
  const double sides = rules.is_signed ? 1 : 0.5;
  tails_ = sides * std::max(n * (n - 1) / 2 - static_cast<double>(rules.forbidden.size()), 1.0);
  const double beyond_chance = n_correlated - tails_ * tail_of(kCorrelatedZ * kCorrelatedZ);
  // Two equal families have one penalty. That serves a given rate, because few related pairs are
  // truly without an edge, so their family would not use its half.
  related_tails_ =
      sparsity.rate ? tails_ / 2 : std::min(sides * std::max(beyond_chance, n), tails_ / 2);
  tails_ *= n_tables;
  related_tails_ *= n_tables;
}

std::optional<double> EdgeRule::rate_at(const EdgePenalties& penalties,
                                        const std::vector<Evidence>& edges) const {
  if (sparsity_.is_given() || penalties.related >= strict_penalty_ || edges.empty())
    return sparsity_.rate;
  const auto related =
      std::count_if(edges.begin(), edges.end(), [](const Evidence& edge) { return edge.related; });
  const double n_false =
      false_edges((tails_ - related_tails_) * tail_of(penalties.any),
                  related_tails_ * tail_of(penalties.related), static_cast<double>(related));
  return std::min(n_false / static_cast<double>(edges.size()), 1.0);
}

// Each family gets half of the false edges.
EdgePenalties EdgeRule::penalties_for(double n_false) const {
  return {statistic_of(n_false / 2 / (tails_ - related_tails_)),
          statistic_of(n_false / 2 / related_tails_)};
}

std::vector<EdgeRule::Risk> EdgeRule::risks_of(const std::vector<Evidence>& edges) const {
  Monitor::poll_before(edges.size());
  std::vector<Risk> risks;
  risks.reserve(edges.size());
  for (const Evidence& edge : edges) {
    const double family = edge.related ? related_tails_ : tails_ - related_tails_;
    risks.emplace_back(2 * family * tail_of(edge.statistic), edge.related);
  }
  // Most edges are certain at any rate that is used, and only the last of those can set a penalty.
  const double certain = std::min(kLowestRate, sparsity_.rate.value_or(1));
  const auto rest = std::partition(risks.begin(), risks.end(),
                                   [&](const Risk& risk) { return risk.first < certain; });
  if (rest != risks.begin()) std::iter_swap(std::max_element(risks.begin(), rest), rest - 1);
  std::sort(rest, risks.end());
  return risks;
}

EdgePenalties EdgeRule::penalties_at_rate(const std::vector<Risk>& risks, double at_rate) const {
  std::size_t kept = risks.size();
  while (kept > 1 && risks[kept - 1].first > at_rate * static_cast<double>(kept)) --kept;
  return penalties_for(at_rate * static_cast<double>(std::max<std::size_t>(kept, 1)));
}

// Lowers the penalties for as long as the pairs that they let in are more often true than false,
// which makes the fewest wrong decisions. Where edges stand clear of noise, that gains nothing.
EdgePenalties EdgeRule::balanced_penalties(const std::vector<Evidence>& edges) const {
  std::vector<double> paying;
  for (const Evidence& edge : edges) {
    if (edge.statistic >= strict_penalty_) paying.push_back(edge.statistic);
  }
  const auto n_paying = static_cast<Index>(paying.size());
  if (are_clear(Eigen::Map<Vector>(paying.data(), n_paying), strict_penalty_))
    return {strict_penalty_, strict_penalty_};
  std::optional<double> best;
  double most = static_cast<double>(n_paying) + kLuckyEdges;
  double kept = 0, related = 0;
  for (const auto& [risk, is_related] : risks_of(edges)) {
    related += is_related ? 1 : 0;
    const double n_false = false_edges(risk / 2, risk / 2, related);
    if (++kept - 2 * n_false > most && n_false <= kHighestRate * kept) {
      most = kept - 2 * n_false;
      best = risk;
    }
  }
  if (!best) return {strict_penalty_, strict_penalty_};
  const EdgePenalties found = penalties_for(*best);
  return {std::min(found.any, strict_penalty_), std::min(found.related, strict_penalty_)};
}

EdgePenalties EdgeRule::final_penalties(const std::vector<Evidence>& edges) const {
  const auto& [penalty, count, rate] = sparsity_;
  if (penalty) return {*penalty, *penalty};
  if (count) return penalties_of_count(edges, static_cast<double>(*count));
  return rate ? penalties_at_rate(risks_of(edges), *rate) : balanced_penalties(edges);
}

// False edges stay under twice the highest rate, as more would slow the fit and blur the rest.
EdgePenalties EdgeRule::working_penalties(const std::vector<Evidence>& edges) const {
  if (count()) return penalties_of_count(edges, static_cast<double>(*count()) / (1 - kHighestRate));
  const EdgePenalties last = final_penalties(edges);
  const EdgePenalties loosest = penalties_at_rate(risks_of(edges), 2 * kHighestRate);
  const auto lowered = [](double from, double least) {
    return std::min(from, std::max(kWorkingShare * from, least));
  };
  return {lowered(last.any, loosest.any), lowered(last.related, loosest.related)};
}

}  // namespace pgl::inference
