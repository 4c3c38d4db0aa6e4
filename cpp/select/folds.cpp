#include "select/folds.hpp"

#include <algorithm>
#include <utility>

#include "search/schedule.hpp"
#include "search/start_maker.hpp"
#include "select/factors.hpp"

namespace pgl::scoring {
namespace {

constexpr int kParts = 5;
// Parts that take a turn at being held out: this many over N, so only one with many nodes. With
// more nodes each costs more, and its loss averages over more edges.
constexpr double kFoldBudget = 2 * kManyNodes;
// A column that varies only in the held-out rows keeps this share of its variance for training.
constexpr double kLeastVariance = 0.01;

}  // namespace

Matrix shrunk(Matrix covariance, double shrinkage) {
  const Vector variances = covariance.diagonal();
  covariance *= 1 - shrinkage;
  covariance.diagonal() = variances;
  return covariance;
}

Screen screen_of(Context& context, ConstView covariance, double n_samples) {
  return make_screen(
      Sample(covariance, n_samples, covariance.diagonal().cwiseSqrt(), context.eigensolver),
      context.settings.rules);
}

Stage stage_for(const Trial& trial, Prices prices, const Screen& screen) {
  prices.edge = trial.edge_price;
  Stage stage = final_stage(prices);
  stage.choose_family = false;
  if (trial.screened) stage.screen = &screen;
  return stage;
}

Folds::Folds(Context& context, ConstView covariance, double n_samples)
    : context_(context), covariance_(covariance), n_samples_(n_samples) {
  const auto affordable = static_cast<int>(kFoldBudget / static_cast<double>(covariance.rows()));
  folds_ = context.settings.folds(kParts, std::clamp(affordable, 1, kParts));
  for (const Fold& fold : folds_) {
    screens_.push_back(screen_of(context, training(fold), n_samples - fold.n_samples));
  }
}

Matrix Folds::training(const Fold& fold) const {
  const double share = std::min(fold.n_samples / n_samples_, 0.9);
  Matrix rest = (covariance_ - share * fold.covariance) / (1 - share);
  rest.diagonal() = rest.diagonal().cwiseMax(kLeastVariance * covariance_.diagonal());
  return rest;
}

template <class Start>
std::vector<Estimate> Folds::starts(Index n_factors, const Start& start) {
  std::vector<Estimate> estimates;
  for (std::size_t k = 0; k < folds_.size(); ++k) {
    Matrix rest = training(folds_[k]);
    Matrix loadings = first_loadings(context_, rest, n_factors);
    rest = without_factors(rest, loadings);
    SampleCache cache(rest, n_samples_ - folds_[k].n_samples, context_.eigensolver);
    estimates.push_back({start(cache, screens_[k]), std::move(loadings)});
  }
  return estimates;
}

std::vector<Estimate> Folds::screened_starts(Index n_factors, double cut) {
  const Settings& settings = context_.settings;
  return starts(n_factors, [&](SampleCache& cache, const Screen& screen) {
    return unfitted(cache, settings, strong_edges(screen.weights(), settings.rules, cut), 1);
  });
}

std::vector<Estimate> Folds::searched_starts(const Estimate& like) {
  const Model& model = like.candidate.fit.model;
  Settings settings = context_.settings;
  settings.start.reset();
  settings.node_scales = model.scaled();
  return starts(like.loadings.cols(), [&](SampleCache& cache, const Screen& /*unused*/) {
    Candidate candidate = best_of_starts(context_, cache, settings, Effort::brief);
    candidate.fit.model.family = model.family;
    return candidate;
  });
}

void Folds::score(Trial& trial, std::vector<Estimate>& fits) {
  double rows = 0;
  trial.n_edges = trial.loss = 0;
  for (std::size_t k = 0; k < folds_.size(); ++k) {
    const Fold& fold = folds_[k];
    Model& model = fits[k].candidate.fit.model;
    model.family.degree = trial.degree;
    Matrix target = shrunk(training(fold), trial.shrinkage);
    if (fits[k].candidate.fit.evaluation.filter.response.size() > 0) {
      fits[k].loadings = best_loadings(context_, target, fits[k], trial.n_factors);
    } else {
      fits[k].loadings *= std::sqrt(1 - trial.shrinkage);
    }
    target = without_factors(target, fits[k].loadings);
    SampleCache cache(target, n_samples_ - fold.n_samples, context_.eigensolver);
    // A little looser than a final fit, as the differences between trials are far larger.
    Stage stage = stage_for(trial, context_.prices, screens_[k]);
    stage.steps = 12;
    stage.least_gain = 0.02;
    stage.settle_edges = false;
    advance(context_.refiner, cache, stage, fits[k].candidate);
    trial.loss +=
        fold.n_samples * loss_on(fold.covariance, fits[k], context_.coordinates(model.graph));
    trial.n_edges += model.edges() / static_cast<double>(folds_.size());
    rows += fold.n_samples;
  }
  trial.loss /= rows;
}

}  // namespace pgl::scoring
