// Which edges are kept: from the statistics of the pairs, the penalty that each must exceed.
#pragma once

#include <optional>
#include <vector>

#include "graph/graph.hpp"

namespace pgl::inference {

// The evidence for an edge. `statistic` is χ² on one degree of freedom where there is none.
struct Evidence {
  double statistic = 0;
  bool related = false;  // its nodes are correlated beyond doubt
};

// Whether hardly any of these statistics is in doubt at this penalty, apart from so many.
bool are_clear(const Vector& statistics, double penalty, double excused = 0);

// Most edges join nodes that are plainly correlated, and in a large sparse graph few pairs are. So
// those are tested as a family of their own, where less evidence makes as few false edges.
struct EdgePenalties {
  double any = 0;
  double related = 0;

  [[nodiscard]] double of(bool is_related) const { return is_related ? related : any; }
  [[nodiscard]] bool met_by(const Evidence& edge) const {
    return edge.statistic >= of(edge.related);
  }
};

// What sets the number of edges. At most one is given; with none, the fewest wrong decisions do.
struct Sparsity {
  std::optional<double> penalty;  // in deviance
  std::optional<Index> count;
  std::optional<double> rate;  // of false discoveries

  [[nodiscard]] bool is_given() const { return penalty || count || rate; }
};

class EdgeRule {
 public:
  // So many of all pairs are correlated beyond kCorrelatedZ standard errors. The pairs of
  // several tables can be tested together.
  EdgeRule(Index n_nodes, double n_samples, const GraphRules& rules, double n_correlated,
           const Sparsity& sparsity, double n_tables = 1);

  [[nodiscard]] EdgePenalties final_penalties(const std::vector<Evidence>& edges) const;

  // Lower ones for a fit that is under way, whose statistics are still too small.
  [[nodiscard]] EdgePenalties working_penalties(const std::vector<Evidence>& edges) const;

  // The share of the edges that are expected to be false. Empty unless a rate set the penalties.
  [[nodiscard]] std::optional<double> rate_at(const EdgePenalties& penalties,
                                              const std::vector<Evidence>& edges) const;

  [[nodiscard]] double strict_penalty() const { return strict_penalty_; }

  [[nodiscard]] std::optional<Index> count() const { return sparsity_.count; }

 private:
  // The false edges to expect at the penalties that just admit an edge, and whether it is related.
  using Risk = std::pair<double, bool>;
  [[nodiscard]] std::vector<Risk> risks_of(const std::vector<Evidence>& edges) const;
  [[nodiscard]] EdgePenalties penalties_for(double n_false) const;
  // Benjamini and Hochberg's rule.
  [[nodiscard]] EdgePenalties penalties_at_rate(const std::vector<Risk>& risks,
                                                double at_rate) const;
  [[nodiscard]] EdgePenalties balanced_penalties(const std::vector<Evidence>& edges) const;

  // The numbers of pairs that are tested, halved if only one sign can make an edge.
  double tails_;
  double related_tails_;
  Sparsity sparsity_;
  double strict_penalty_;
};

}  // namespace pgl::inference
