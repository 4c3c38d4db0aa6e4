// Which edges are kept: from the statistics of the pairs, the price that each must pay.
#pragma once

#include <optional>
#include <vector>

#include "model/settings.hpp"

namespace pgl::scoring {

// The evidence for an edge. `statistic` is χ² on one degree of freedom where there is none.
struct Evidence {
  double statistic = 0;
  bool related = false;  // its nodes are correlated beyond doubt
};

// Of the edges that pay this price, the share that are in doubt; 1 if there are none.
double doubtful_share(const std::vector<Evidence>& edges, double price);

// Most edges join nodes that are plainly correlated, and in a large sparse graph few pairs are. So
// those are tested as a family of their own, where less evidence makes as few false edges.
struct EdgePrices {
  double any = 0;
  double related = 0;

  [[nodiscard]] double of(bool is_related) const { return is_related ? related : any; }
  [[nodiscard]] bool met_by(const Evidence& edge) const {
    return edge.statistic >= of(edge.related);
  }
};

class EdgeRule {
 public:
  // It begins as `balanced_prices`, with all pairs in one family.
  EdgeRule(Index n_nodes, double n_samples, const GraphRules& rules);

  // Takes the price, the count or the rate that the settings ask for.
  void follow(const Settings& settings);

  // So many pairs have correlations beyond so many standard errors.
  void count_related(double counted, double errors);

  [[nodiscard]] EdgePrices final_prices(const std::vector<Evidence>& edges) const;

  // Lower ones for a fit that is under way, whose statistics are still too small.
  [[nodiscard]] EdgePrices working_prices(const std::vector<Evidence>& edges) const;

  // The share of the edges that are expected to be false. Empty unless a rate set the prices.
  [[nodiscard]] std::optional<double> rate_at(const EdgePrices& prices,
                                              const std::vector<Evidence>& edges) const;

  [[nodiscard]] double strict_price() const { return strict_price_; }

  bool rough = false;  // the model has faults that could pass for weak edges

  // At most one is given.
  std::optional<double> price;
  std::optional<Index> count;
  std::optional<double> rate;

 private:
  // The false edges to expect at the prices that just admit an edge, and whether it is related.
  using Risk = std::pair<double, bool>;
  [[nodiscard]] std::vector<Risk> risks_of(const std::vector<Evidence>& edges) const;
  [[nodiscard]] EdgePrices prices_for(double n_false) const;
  // Benjamini and Hochberg's rule.
  [[nodiscard]] EdgePrices prices_at_rate(const std::vector<Risk>& risks, double at_rate) const;
  [[nodiscard]] EdgePrices balanced_prices(const std::vector<Evidence>& edges) const;

  // The numbers of pairs that are tested, halved if only one sign can make an edge.
  double tails_;
  double related_tails_;
  Index n_nodes_;
  double sides_;
  double strict_price_;
};

}  // namespace pgl::scoring
