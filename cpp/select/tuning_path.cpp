#include "select/tuning_path.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace pgl::scoring {
namespace {

// The price and the shrinkage move by this factor from trial to trial.
constexpr double kTrialStep = 2;
constexpr int kMostMoves = 8;
// Under this price a graph is no longer sparse.
constexpr double kLightestPrice = 1.5;
// The first shrinkage is worth this many rows of independent columns.
constexpr double kPriorRows = 10;
// Less than the least changes nothing, and more than the most leaves no correlation to fit.
constexpr double kLeastShrinkage = 0.02;
constexpr double kMostShrinkage = 0.8;
// Held-out deviance per node by which a model must win to drop a factor that stands out.
constexpr double kDropPrice = 2;

}  // namespace

double usual_shrinkage(double n_samples) {
  const double shrinkage = kPriorRows / n_samples;
  return shrinkage < kLeastShrinkage ? 0 : std::min(shrinkage, kMostShrinkage / kTrialStep);
}

TuningPath::TuningPath(Context& context, Folds& folds, std::vector<Trial>& table,
                       const Trial& first, std::vector<Estimate> starts, double edge_charge)
    : context_(context),
      folds_(folds),
      table_(table),
      edge_charge_(edge_charge),
      fits_(std::move(starts)) {
  attempt(first);
}

// A second factor is often a group of nodes, which belongs in the graph. So all factors but the
// first pay Schwarz's price, even on held-out rows.
double TuningPath::cost_of(const Trial& trial) const {
  const Prices& prices = context_.prices;
  const bool dropped = trial.n_factors == 0 && own_.front().n_factors > 0;
  const auto further = static_cast<double>(std::max<Index>(trial.n_factors - 1, 0));
  const double per_node = dropped ? kDropPrice : prices.scale * further;
  return folds_.n_samples() * trial.loss + edge_charge_ * trial.n_edges +
         prices.degree * trial.degree +
         per_node * static_cast<double>(fits_.front().loadings.rows());
}

double TuningPath::least_cost(double refund) const {
  double least = HUGE_VAL;
  for (const Trial& old : own_) least = std::min(least, cost_of(old) - refund * old.n_edges);
  return least;
}

bool TuningPath::tried(const Trial& trial) const {
  return std::any_of(own_.begin(), own_.end(), [&](const Trial& old) {
    return old.edge_price == trial.edge_price && old.shrinkage == trial.shrinkage &&
           old.degree == trial.degree && old.n_factors == trial.n_factors;
  });
}

// Scores a trial, and returns whether it is the best so far.
bool TuningPath::attempt(Trial trial) {
  std::vector<Estimate> fits = fits_;
  folds_.score(trial, fits);
  const bool wins = own_.empty() || (!context_.monitor.expired() && cost_of(trial) < cost());
  own_.push_back(trial);
  table_.push_back(trial);
  if (wins) {
    best_ = static_cast<Index>(table_.size()) - 1;
    fits_ = std::move(fits);
  }
  return wins;
}

// Repeats a move until it loses, or returns false at its limit. Returns whether any trial won.
template <class Move>
bool TuningPath::follow(const Move& move) {
  const Index before = best_;
  for (int moves = 0; moves < kMostMoves && context_.monitor.poll(); ++moves) {
    Trial next = trial();
    if (!move(next) || tried(next) || !attempt(next)) break;
  }
  return best_ != before;
}

void TuningPath::tune_price() {
  const auto heavier = [](Trial& next) { return (next.edge_price *= kTrialStep) > 0; };
  const auto lighter = [](Trial& next) {
    return (next.edge_price /= kTrialStep) >= kLightestPrice;
  };
  if (!follow(heavier)) follow(lighter);
}

void TuningPath::tune_shrinkage() {
  const auto less = [](Trial& next) {
    next.shrinkage /= kTrialStep;
    if (next.shrinkage < kLeastShrinkage) next.shrinkage = 0;
    return true;
  };
  const auto more = [](Trial& next) {
    next.shrinkage = std::max(kLeastShrinkage, kTrialStep * next.shrinkage);
    return next.shrinkage <= kMostShrinkage;
  };
  if (!context_.settings.shrinkage && !follow(less)) follow(more);
}

void TuningPath::tune_factors(Index paid_for) {
  const auto more = [&](Trial& next) { return ++next.n_factors <= paid_for; };
  const auto fewer = [](Trial& next) { return --next.n_factors >= 0; };
  if (context_.settings.n_factors) return;
  if (paid_for > 0) {
    follow(more);
  } else {
    follow(fewer);
  }
}

void TuningPath::tune_degree() {
  if (context_.settings.family.degree) return;
  follow([](Trial& next) { return ++next.degree <= kHighestDegree; });
}

}  // namespace pgl::scoring
