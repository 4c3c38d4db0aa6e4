#include "fit/dense_fit.hpp"

#include <numeric>
#include <utility>

#include "fit/rough.hpp"
#include "linalg/dense.hpp"
#include "model/edge_rule.hpp"
#include "search/schedule.hpp"
#include "search/starts.hpp"
#include "select/edge_count.hpp"
#include "select/factors.hpp"
#include "spectral/precision.hpp"

namespace pgl::scoring {
namespace {

// A rival is beaten by a model that leaves this share of its misfit beyond noise. On real tables a
// higher degree and the exact likelihood alone leave over half.
constexpr double kBeatenShare = 0.25;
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
    // With few rows the criterion can prefer a factor that leaves too few edges to pass the test.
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

  // A misfit beyond noise inflates every statistic alike.
  [[nodiscard]] double dispersion() const {
    const Goodness& goodness = estimate.candidate.fit.goodness;
    return goodness.acceptable() ? 1 : goodness.dispersion();
  }

  [[nodiscard]] std::vector<Evidence> evidence(double dispersion) const {
    std::vector<Evidence> found;
    for (const double wald : estimate.candidate.fit.wald)
      found.push_back({wald / dispersion, true});
    return found;
  }

  [[nodiscard]] bool has_clear_graph() const {
    return dispersion() < kFarOffDispersion &&
           doubtful_share(evidence(dispersion()), context_.prices.edge) < kFewInDoubt;
  }

  [[nodiscard]] bool holds() const {
    const Fit& found = estimate.candidate.fit;
    // With few rows the test has too little power to vouch for doubtful edges.
    const bool vouched_for = found.goodness.by_deviance && !found.goodness.suspect();
    return vouched_for ||
           (found.goodness.acceptable() && !has_doubtful_edges(found, context_.prices));
  }

  bool beats(const Goodness& rival) {
    if (rival.acceptable()) return false;
    const double excess =
        excess_misfit(covariance_, n_samples_, estimate, context_.coordinates(fit().model.graph));
    return excess < kBeatenShare * (rival.statistic - rival.expected);
  }

  // Pearson's statistic hardly sees a variance that is far too large, but the deviance does. A
  // clear model with fewer parameters need only have the lower, and if it passes the test, the
  // rival's further edges must pay their own price.
  bool is_likelier(const Solution& rival) {
    const Goodness& own = fit().goodness;
    if (!own.by_deviance) return has_clear_graph() && beats(rival.goodness);
    Matrix precision = sparse::Precision(rival.graph, settings_.rules.laplacian, rival.filter,
                                         rival.scales, rival.loadings, context_.monitor)
                           .matrix(context_.monitor);
    const double trace = precision.cwiseProduct(covariance_).sum();
    if (!linalg::cholesky(precision)) return true;
    const double lead =
        n_samples_ * (trace - linalg::log_det_from_cholesky(precision) -
                      loss_on(covariance_, estimate, context_.coordinates(fit().model.graph)));
    // A rejected model may be imitating the rival's factor, so it gets no credit for lacking that.
    const Index saved = own.acceptable() ? rival.loadings.size() - estimate.loadings.size() : 0;
    const auto fewer_edges =
        static_cast<double>(rival.graph.size()) - static_cast<double>(fit().model.graph.size());
    if (!has_clear_graph() || fewer_edges + static_cast<double>(saved) <= 0)
      return own.statistic < kBeatenShare * (own.statistic + lead);
    return lead + (own.acceptable() ? std::max(fewer_edges, 0.0) * rival.edge_price : 0) > 0;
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
    const double dispersion = this->dispersion();
    rule.rough = dispersion > 1;
    const bool by_rule = settings_.rate || (dispersion > 1 && !settings_.fixes_price());
    for (int round = 0; by_rule && round < kRateRounds; ++round) {
      const EdgePrices found = rule.final_prices(evidence(dispersion));
      solution.rate = rule.rate_at(found, evidence(dispersion));
      const double price = dispersion * found.any;
      if (std::exchange(prices.edge, price) == price) break;
      fit().settled = false;
      converge();
    }
    solution.edge_price = prices.edge;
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

  // Refits another workspace's model to this covariance, on the same edges.
  Matrix refitted_precision(const Estimate& other) {
    estimate = other;
    Stage stage = annealed_stage(context_.prices, 0, 0);
    stage.steps = kTrialSteps;
    stage.grow = stage.choose_family = false;
    alternate(context_, covariance_, n_samples_, stage, estimate);
    return precision_of(estimate, context_.coordinates(fit().model.graph));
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

void DenseFit::give_up() {
  work_.reset();
  monitor_.note_no_gain();
}

bool DenseFit::close(bool hopeful) {
  if (work_->holds()) return true;
  if (!hopeful) give_up();
  return false;
}

bool DenseFit::search(const std::optional<Goodness>& rival) {
  if (rival && !monitor_.poll()) return false;
  Workspace& work = open("dense search");
  work.find_graph();
  work.try_factors();
  if (!rival) return work.holds() || monitor_.expired();
  if (work.fit().model.graph.empty() && monitor_.expired()) {
    give_up();
    return false;
  }
  return close(work.has_clear_graph() || work.beats(*rival));
}

bool DenseFit::search_settles() {
  if (!monitor_.poll()) return false;
  const bool settles = open("trial search").search_settles();
  if (!settles) monitor_.note_no_gain();
  work_.reset();  // A trial fits no model, so it leaves nothing that could compete.
  return settles;
}

bool DenseFit::beats(const Solution& rival) {
  // Data that one model fits is not rough, however the other does.
  const Goodness& own = work_->fit().goodness;
  const bool fits_better = (rival.goodness.suspect() && !own.suspect()) ||
                           (!rival.goodness.acceptable() && own.acceptable());
  return fits_better || work_->is_likelier(rival);
}

bool DenseFit::polish(const Solution& rival) {
  if (!monitor_.poll()) return false;
  Workspace& work = open("exact polish");
  work.adopt(rival);
  return close(work.beats(rival.goodness));
}

std::vector<Slack> DenseFit::held_out_slacks(const Estimate& found) {
  const auto [first, last] = data_.split();
  std::vector<Index> nodes(data_.n_nodes);
  std::iota(nodes.begin(), nodes.end(), 0);
  const moments::Root seen = first->in_order(nodes);
  Matrix covariance(seen.size(), seen.size());
  linalg::gram(linalg::Op::transposed, rows_of(seen), covariance);
  const Matrix precision =
      Workspace(covariance, seen.n_samples, settings_, monitor_).refitted_precision(found);
  Matrix factor = precision;
  if (!linalg::cholesky(factor)) return {Slack()};
  const auto times = [&](ConstView rows) {
    Matrix product(rows.rows(), rows.cols());
    linalg::multiply(linalg::Op::plain, rows, linalg::Op::plain, precision, product);
    return product;
  };
  return try_slacks(times, -linalg::log_det_from_cholesky(factor), seen, last->in_order(nodes),
                    monitor_);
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
  if (!solution.goodness.acceptable() && wants_slack(solution.goodness, settings_) &&
      monitor_.poll()) {
    monitor_.begin("slack");
    if (data_.split) solution.trials = held_out_slacks(estimate);
    const Slack slack = chosen_slack(solution, solution.goodness.dispersion());
    add_slack(slack, rows_of(data_.root())(Eigen::all, data_.root().places()), solution);
  }
  return solution;
}

}  // namespace pgl::scoring
