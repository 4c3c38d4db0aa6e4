#include "select/held_out.hpp"

#include <algorithm>
#include <utility>

#include "search/starts.hpp"
#include "select/factors.hpp"
#include "select/tuning_path.hpp"

namespace pgl::scoring {
namespace {

// Among sparse models, the held-out deviance that each edge must save. It keeps out edges that
// predict next to nothing.
constexpr double kHeldOutPrice = 3;
// The graph found on all rows was chosen with the held-out rows in view, which flatters it. Each of
// its edges must save this many times its price instead.
constexpr double kHindsight = 1.5;
// Under this dispersion the graph found on all rows may well be the best.
constexpr double kPromising = 2;
// The dense model keeps nearly every pair that passes the screen. At a price of zero, edges of no
// weight would come and go.
constexpr double kDensePrice = 0.05;
// The sparse model starts at this share of the criterion's price, the middle of its usual range.
constexpr double kFirstPriceShare = 0.5;

// A common cause left in the graph blurs every group in it. So where the model found on all rows
// is rejected, a factor that stands out is taken even if the criterion would not pay for it.
Index first_factors(Context& context, ConstView covariance, const Estimate& found) {
  if (context.settings.n_factors) return *context.settings.n_factors;
  if (found.loadings.cols() > 0) return 1;
  if (found.candidate.fit.goodness.acceptable()) return 0;
  return std::min<Index>(1, first_loadings(context, covariance, std::nullopt).cols());
}

Trial first_dense(Context& context, ConstView covariance, double n_samples, const Estimate& found) {
  const Settings& settings = context.settings;
  Trial trial;
  trial.edge_price = kDensePrice;
  trial.shrinkage = settings.shrinkage.value_or(usual_shrinkage(n_samples));
  trial.degree = settings.family.degree.value_or(1);
  trial.n_factors = first_factors(context, covariance, found);
  trial.screened = true;
  return trial;
}

class Comparison {
 public:
  Comparison(Context& context, ConstView covariance, double n_samples)
      : context_(context), folds_(context, covariance, n_samples) {}

  // If a screened model wins, its fit to the first fold replaces the estimate.
  Selection run(const Trial& first, Estimate& estimate) {
    TuningPath dense = path_from(first, folds_.screened_starts(first.n_factors, kStandsOut), 0);
    if (thorough() || first.shrinkage > 0) dense.tune_shrinkage();
    dense.tune_factors(estimate.loadings.cols());
    context_.monitor.report("validating", 0.8);

    Trial priced = dense.trial();
    priced.edge_price = kFirstPriceShare * context_.prices.edge;
    std::vector<TuningPath> sparse{
        path_from(priced, folds_.screened_starts(priced.n_factors, kClearest), kHeldOutPrice)};
    if (thorough() || !outdone(sparse.front(), dense)) sparse.front().tune_price();
    add_rivals(estimate, sparse);
    TuningPath& best_sparse = *std::min_element(
        sparse.begin(), sparse.end(),
        [](const TuningPath& x, const TuningPath& y) { return x.cost() < y.cost(); });

    const bool dense_wins = std::all_of(sparse.begin(), sparse.end(), [&](const TuningPath& rival) {
      return outdone(rival, dense);
    });
    TuningPath& winner = dense_wins ? dense : best_sparse;
    if (winner.trial().screened) {
      if (!dense_wins) winner.tune_shrinkage();
      if (thorough()) winner.tune_degree();
      estimate = winner.fits().front();
    } else {
      winner.tune_price();
    }
    return {std::move(table_), winner.best()};
  }

 private:
  [[nodiscard]] bool thorough() const { return folds_.n_nodes() <= kManyNodes; }

  // Many weak edges can predict well together though none pays its way. So the dense model wins if
  // it predicts better than every sparse one, with no charge for its edges.
  static bool outdone(const TuningPath& sparse, const TuningPath& dense) {
    return dense.cost() < sparse.least_cost(kHeldOutPrice);
  }

  TuningPath path_from(const Trial& first, std::vector<Estimate> starts, double edge_charge) {
    return {context_, folds_, table_, first, std::move(starts), edge_charge};
  }

  // The screen suits filters of low degree. These stand for the family found on all rows.
  void add_rivals(const Estimate& estimate, std::vector<TuningPath>& paths) {
    const Fit& found = estimate.candidate.fit;
    const bool promising = thorough() || found.goodness.dispersion() < kPromising;
    if (!promising || found.model.graph.empty() || !context_.monitor.poll()) return;
    const Trial rival{context_.prices.edge, context_.settings.shrinkage.value_or(0),
                      found.model.family.degree, estimate.loadings.cols()};
    paths.push_back(path_from(rival, folds_.searched_starts(estimate), kHeldOutPrice));
    // A graph that took many starts to find may escape the folds' brief searches.
    if (thorough()) {
      paths.push_back(
          path_from(rival, folds_.copies_of(estimate), kHindsight * context_.prices.edge));
    }
  }

  Context& context_;
  Folds folds_;
  std::vector<Trial> table_;
};

}  // namespace

Selection select_by_held_out(Context& context, ConstView covariance, double n_samples,
                             Estimate& estimate) {
  context.monitor.report("validating", 0.7);
  const Trial first = first_dense(context, covariance, n_samples, estimate);
  Selection selection = Comparison(context, covariance, n_samples).run(first, estimate);
  const Trial& chosen = selection.trials[selection.chosen];
  context.monitor.report("refining", 0.9);
  const Screen screen = screen_of(context, covariance, n_samples);
  if (chosen.screened) prune(screen, estimate.candidate.fit.model.graph, context.settings.rules);
  alternate(context, shrunk(covariance, chosen.shrinkage), n_samples,
            stage_for(chosen, context.prices, screen), estimate);
  return selection;
}

}  // namespace pgl::scoring
