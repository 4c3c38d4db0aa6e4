#include "fit/dense_fit.hpp"

#include <utility>

#include "model/edge_rule.hpp"
#include "search/schedule.hpp"
#include "search/starts.hpp"
#include "select/edge_count.hpp"
#include "select/factors.hpp"

namespace pgl::scoring {
namespace {

// A rival is beaten by a model that leaves this share of its misfit beyond noise. On real tables a
// higher degree and the exact likelihood alone leave over half.
constexpr double kBeatenShare = 0.25;
// A graph is part of another that has this share of its edges.
constexpr double kSharedEdges = 0.7;
// A search that settles does so in well under these steps.
constexpr SearchPlan kTrialPlan{2, 2, 40, 0.45};
// The steps in which a polish must beat its rival.
constexpr int kTrialSteps = 4;
// Rounds of a price and the edges that it gives, under a false discovery rate.
constexpr int kRateRounds = 6;

Settings tabulated(Settings settings, Index n) {
  settings.rules.tabulate(n);
  return settings;
}

// Empty without shrinkage.
Matrix shrunk(ConstView covariance, double shrinkage) {
  if (shrinkage == 0) return {};
  Matrix result = (1 - shrinkage) * covariance;
  result.diagonal() = covariance.diagonal();
  return result;
}

}  // namespace

class DenseFit::Workspace {
 public:
  Workspace(ConstView covariance, double n_samples, const Settings& settings, Monitor& monitor,
            double shrinkage = 0)
      : settings_(tabulated(settings, covariance.rows())),
        shrunk_(shrunk(covariance, shrinkage)),
        covariance_(shrunk_.size() > 0 ? Eigen::Ref<const Matrix>(shrunk_) : covariance),
        n_samples_(n_samples),
        context_(covariance.rows(), n_samples, settings_, monitor),
        cache_(covariance_, n_samples, context_.eigensolver) {
    estimate.loadings.resize(covariance.rows(), 0);
  }

  void find_graph() {
    if (settings_.n_factors.value_or(0) > 0) return;
    estimate = {best_of_starts(context_, cache_, settings_, Effort::full),
                Matrix(cache_.size(), 0)};
  }

  bool search_settles() {
    const Sample& sample = cache_.in_units(cache_.common_units());
    Floats start = spectral_start(sample, settings_.rules, sample.guarded_spectrum().cwiseSqrt());
    return scoring::search(sample, settings_.rules, std::move(start), kTrialPlan, context_.monitor)
        .settled;
  }

  // Factors stay if they pay Schwarz's price for every loading. A graph that passes the test may
  // still be one shared signal under a filter of high degree.
  void try_factors() {
    const bool asked = settings_.n_factors.value_or(0) > 0;
    if (!asked && (settings_.n_factors || settings_.trust_start || context_.monitor.expired()))
      return;
    if (!asked && fit().goodness.acceptable() &&
        lone_factor_criterion(cache_.in_units(estimate.candidate.units), covariance_,
                              context_.prices) >= fit().criterion(context_.prices)) {
      return;
    }
    std::optional<Estimate> rival = fit_with_factors(context_, covariance_, n_samples_);
    if (!rival || (!asked && criterion(*rival) >= criterion(estimate))) return;
    std::swap(estimate, *rival);
    judge();
    if (!asked && rival->candidate.fit.goodness.acceptable() && !fit().goodness.acceptable())
      estimate = *std::move(rival);
  }

  // A few steps from a solution, on its own edges.
  void adopt(const Solution& solution) {
    Candidate& candidate = estimate.candidate;
    candidate.units = solution.scaled ? solution.scales : cache_.common_units();
    fit().model = {solution.graph, settings_.family.clamp({Side::precision, 2}),
                   Vector::Zero(solution.scaled ? cache_.size() : 0)};
    estimate.loadings = solution.loadings;
    const bool fits = solution.goodness.acceptable();
    Stage stage = fits ? final_stage(context_.prices) : annealed_stage(context_.prices, 0, 0);
    stage.steps = kTrialSteps;
    stage.grow = fits;
    if (solution.n_factors == 0) return advance(context_.refiner, cache_, stage, candidate);
    const Matrix rest = without_factors(covariance_, estimate.loadings);
    SampleCache rest_cache(rest, n_samples_, context_.eigensolver);
    advance(context_.refiner, rest_cache, stage, candidate);
    alternate(context_, covariance_, n_samples_, stage, estimate);
    judge();
  }

  // Searches on from the present model, and keeps the better.
  void search_further() {
    const Estimate first = estimate;
    settings_.start = fit().model;
    if (fit().model.scaled()) settings_.start->log_scales = estimate.scales().array().log();
    find_graph();
    try_factors();
    if (criterion(first) < criterion(estimate)) estimate = first;
  }

  [[nodiscard]] bool in_doubt() const {
    return has_doubtful_edges(estimate.candidate.fit, context_.prices);
  }

  [[nodiscard]] bool holds() const {
    const Fit& found = estimate.candidate.fit;
    // With few rows the test has too little power to vouch for doubtful edges.
    const bool vouched_for = found.goodness.by_deviance && !found.goodness.suspect();
    return vouched_for || (found.goodness.acceptable() && !in_doubt());
  }

  bool beats(const Goodness& rival) {
    if (rival.acceptable()) return false;
    const double excess =
        excess_misfit(covariance_, n_samples_, estimate, context_.coordinates(fit().model.graph));
    return excess < kBeatenShare * (rival.statistic - rival.expected);
  }

  void choose_edges(Solution& solution) {
    context_.monitor.report("refining", 0.9);
    Prices& prices = context_.prices;
    if (settings_.n_edges) {
      const Matrix rest = without_factors(covariance_, estimate.loadings);
      SampleCache cache(rest, n_samples_, context_.eigensolver);
      fit() = with_edge_count(context_.refiner, cache.in_units(estimate.candidate.units), fit(),
                              settings_.rules, final_stage(prices), *settings_.n_edges);
      judge();
    } else {
      converge();
    }
    EdgeRule rule(cache_.size(), n_samples_, settings_.rules);
    rule.follow(settings_);
    // A misfit beyond noise inflates every statistic alike.
    const double dispersion = fit().goodness.acceptable() ? 1 : fit().goodness.dispersion();
    for (int round = 0; settings_.rate && round < kRateRounds; ++round) {
      std::vector<Evidence> evidence;
      for (const double wald : fit().wald) evidence.push_back({wald / dispersion});
      const double price = dispersion * rule.final_prices(evidence).any;
      if (std::exchange(prices.edge, price) == price) break;
      fit().settled = false;
      converge();
    }
    solution.edge_price = prices.edge;
    solution.rate = settings_.rate;
  }

  // Fills in all but the two matrices, and returns the eigenvectors that they are made from.
  Matrix describe(Solution& solution) {
    const Sample& sample = cache_.in_units(estimate.candidate.units);
    Likelihood& likelihood = context_.refiner.likelihood();
    likelihood.move_to(sample, fit().model);
    solution.graph = fit().model.graph;
    solution.eigenvalues = likelihood.eigenvalues();
    solution.filter = fit().evaluation.filter;
    solution.scaled = fit().model.scaled();
    solution.scales = estimate.scales();
    solution.loadings = estimate.loadings;
    solution.n_factors = estimate.loadings.cols();
    const Matrix common = likelihood.coordinates().lazyProduct(
        solution.scales.cwiseInverse().asDiagonal() * estimate.loadings);
    solution.variances = likelihood.variances(sample.spectrum) - common.rowwise().squaredNorm();
    solution.goodness = fit().goodness;
    solution.shrinkage = settings_.shrinkage.value_or(0);
    solution.status = status();
    return likelihood.coordinates();
  }

  Fit& fit() { return estimate.candidate.fit; }

  Estimate estimate;

 private:
  void converge() {
    if (estimate.loadings.cols() == 0) {
      return scoring::finish(context_.refiner, cache_, context_.prices, estimate.candidate);
    }
    if (!fit().settled) {
      alternate(context_, covariance_, n_samples_, final_stage(context_.prices), estimate);
    }
    judge();
  }

  double criterion(const Estimate& rival) {
    return criterion_of(context_, covariance_, n_samples_, rival);
  }

  void judge() {
    const Sample& sample = cache_.in_units(estimate.candidate.units);
    fit().goodness =
        goodness_on(covariance_, sample, estimate, context_.coordinates(fit().model.graph));
  }

  Status status() {
    if (context_.monitor.expired()) return Status::time_limit;
    if (fit().settled) return Status::converged;
    return fit().out_of_steps ? Status::iteration_limit : Status::stalled;
  }

  Settings settings_;
  Matrix shrunk_;
  Eigen::Ref<const Matrix> covariance_;
  double n_samples_;
  Context context_;
  SampleCache cache_;
};

DenseFit::DenseFit(const Data& data, const Settings& settings, Monitor& monitor)
    : data_(data), settings_(settings), monitor_(monitor) {}

DenseFit::~DenseFit() = default;

DenseFit::Workspace& DenseFit::open(const char* step) {
  monitor_.begin(step);
  work_.reset();
  work_ = std::make_unique<Workspace>(data_.covariance(), data_.n_samples, settings_, monitor_);
  return *work_;
}

bool DenseFit::close(bool succeeded) {
  if (!succeeded) {
    work_.reset();
    monitor_.note_no_gain();
  }
  return succeeded;
}

bool DenseFit::search(const std::optional<Goodness>& rival) {
  if (rival && !monitor_.poll()) return false;
  Workspace& work = open("dense search");
  work.find_graph();
  work.try_factors();
  if (!rival) return work.holds() || monitor_.expired();
  return close(work.holds() || work.beats(*rival));
}

bool DenseFit::search_settles() {
  return monitor_.poll() && close(open("trial search").search_settles());
}

bool DenseFit::beats(const Solution& rival) {
  if (monitor_.expired()) return true;
  // Data that one model fits is not rough, however the other does.
  if (rival.goodness.suspect() && !work_->fit().goodness.suspect()) return true;
  const Graph& own = work_->fit().model.graph;
  const auto shared = std::count_if(own.begin(), own.end(), [&](const Edge& edge) {
    return contains(rival.graph, edge.a, edge.b);
  });
  const bool is_part =
      static_cast<double>(shared) >= kSharedEdges * static_cast<double>(own.size());
  return !(is_part && work_->in_doubt()) && work_->beats(rival.goodness);
}

bool DenseFit::polish(const Solution& rival) {
  if (!monitor_.poll()) return false;
  Workspace& work = open("exact polish");
  work.adopt(rival);
  const bool passes = work.fit().goodness.acceptable();
  if (!passes && !work.beats(rival.goodness)) return close(false);
  if (!passes) work.search_further();
  return close(work.holds() || work.beats(rival.goodness));
}

Solution DenseFit::finish() {
  // Not before, because a shrunk covariance would pass any test of fit.
  if (const double shrinkage = settings_.shrinkage.value_or(0); shrinkage > 0) {
    Estimate found = std::move(work_->estimate);
    work_.reset();
    work_ = std::make_unique<Workspace>(data_.covariance(), data_.n_samples, settings_, monitor_,
                                        shrinkage);
    work_->estimate = std::move(found);
    work_->fit().settled = false;
  }
  Solution solution;
  work_->choose_edges(solution);
  const Matrix coordinates = work_->describe(solution);
  const Estimate estimate = std::move(work_->estimate);
  work_.reset();  // The buffers go before the result's matrices come.
  solution.covariance = covariance_of(estimate, coordinates);
  solution.precision = precision_of(estimate, coordinates);
  return solution;
}

}  // namespace pgl::scoring
