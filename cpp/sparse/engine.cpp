#include "sparse/engine.hpp"

#include "linalg/parallel.hpp"
#include "model/prices.hpp"
#include "sparse/nodewise.hpp"

namespace pgl::scoring::sparse {
namespace {

// A fit ends when a step promises less than this much deviance for each parameter: on the way, and
// at the end, where it leaves a weight within about a tenth of a standard error of its optimum.
constexpr double kRoughGain = 0.2;
constexpr double kFinalGain = 0.01;
// Single precision cannot follow the evidence of more rows than this.
constexpr double kMostRows = 1e6;

// A ridge is stated as a multiple of the typical variance that a node's neighbours leave it, so
// that it means the same for smooth and for noisy tables. That of any fit is worth this many rows.
// It steadies a fit to few, and its bias fades faster than the noise.
constexpr double kPriorRows = 20;
constexpr double kLeastRidge = 1e-5;
// Rough data adds this much for each unit of excess dispersion, up to the most, if all edges are in
// doubt. More ranks noisy edges better, but tells fewer direct links from indirect ones.
constexpr double kRidgePerDispersion = 3;
constexpr double kMostExcess = 3;
// A larger excess leaves at least so many rows. A partial correlation of 0.3 stands out in them,
// and is a link however rough the data.
constexpr double kFewestRows = 100;
// The ridges of the start and of the affinities, on the correlations.
constexpr double kStartRidge = 0.03;
constexpr double kAffinityRidge = 1;

// Where between a Markov field and a diffusion β starts.
constexpr double kFirstBeta = 0.2;
// Pairs count as correlated from this many standard errors. Few weaker ones reach the strict price.
constexpr double kRelatedErrors = 2.5;
constexpr double kOpposedErrors = 5;
// The second pass lists this many pairs for a node, if they stand so many standard errors out.
constexpr Index kLateCandidates = 10;
constexpr double kLateErrors = 1.5;
// Beyond this size it reads half of the rows. The price of an edge is by then so high that a pair
// which can pay it still makes the list.
constexpr Index kHalvedNodes = 30'000;
constexpr Index kHalvedRows = 512;
// A change of less than this share of the edges calls for no further round, and no rough refit.
constexpr double kFewChanges = 0.05;
constexpr int kMostEntryRounds = 12;
constexpr int kRoundsBeforeJudging = 3;
constexpr int kMostFactorRounds = 4;
// A factor has swallowed the graph if it leaves under this share of the edges, and fits worse.
constexpr double kSwallowedShare = 0.25;

double median_of(Eigen::ArrayXd values) {
  const auto middle = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

Graph joined(Graph pairs, const Graph& more, Index n) {
  pairs.insert(pairs.end(), more.begin(), more.end());
  return sorted_pairs(std::move(pairs), n);
}

}  // namespace

Engine::Engine(const Root& root, const Settings& settings, Monitor& monitor)
    : root_(root),
      settings_(settings),
      monitor_(monitor),
      rules_(settings.rules),
      rule_(root.size(), root.n_samples, settings.rules) {
  likelihood_.emplace(rest(), monitor_);
}

double Engine::n_samples() const {
  return std::max((root_.n_samples - static_cast<double>(n_factors_)) / dispersion_, 1.0);
}

Tester Engine::tester() const {
  return {rest(), model_, rules_, plan_.ridge, n_samples(), rule_.strict_price(), monitor_};
}

// How many passes there will be is not known, so each takes a share of what is left.
void Engine::report(const char* stage, double share_of_rest) {
  const double first = std::exchange(progress_, progress_ + share_of_rest * (1 - progress_));
  monitor_.report(stage, first, progress_);
}

void Engine::fit(double least_gain) {
  // The loss is half a deviance per row, but counts each pair twice.
  plan_.least_gain = least_gain / std::min(n_samples(), kMostRows);
  status_ = fit_jointly(*likelihood_, rules_, plan_, model_, monitor_);
}

void Engine::test_edges() { evidence_ = tester().of_edges(z_scores_); }

// Returns whether any edge left.
bool Engine::prune(const EdgePrices& prices) {
  prices_ = prices;
  Graph kept;
  for (std::size_t e = 0; e < evidence_.size(); ++e) {
    if (prices.met_by(evidence_[e]) && evidence_[e].statistic > 0) kept.push_back(model_.graph[e]);
  }
  std::swap(kept, model_.graph);
  return kept.size() > model_.graph.size();
}

void Engine::prune_and_refit() {
  fit(kRoughGain);
  test_edges();
  const auto before = static_cast<double>(model_.graph.size());
  prune(rule_.working_prices(evidence_));
  if (static_cast<double>(model_.graph.size()) < (1 - kFewChanges) * before) fit(kRoughGain);
}

void Engine::judge(std::optional<Index> n_factors) {
  if (!monitor_.poll()) return;
  Floats pulled = residuals_of(root_.values, model_);
  pulled *= model_.log_scales.array().exp().cast<float>().matrix().asDiagonal();
  const Model counted{model_.graph, {Side::precision, 2}, model_.log_scales};
  misfit_ = misfit_of(root_, pulled, count_parameters(counted), n_factors, monitor_);
}

// Where the precision rises with the graph, as in some Markov fields, neighbours are opposed. The
// sign of that is that the strong correlations are negative. A cube has the variance 15 / R³.
void Engine::find_correlates() {
  const double error = 1 / std::sqrt(n_samples());
  const auto scan = [&] {
    report("finding candidates", 0.35);
    correlates_.emplace(rest(), Pass{kCandidates, error, kRelatedErrors * error}, rules_, monitor_,
                        settings_.sharer.get());
  };
  scan();
  const double noise = static_cast<double>(root_.size()) * std::sqrt(7.5 * std::pow(error, 6));
  if (rules_.is_signed || rules_.laplacian || rules_.falling || n_factors_ > 0) return;
  rules_.falling = correlates_->cubes() < -kOpposedErrors * noise;
  if (rules_.falling) scan();
}

void Engine::first_fit() {
  const Index n = root_.size();
  const GraphRules& rules = rules_;
  const double error = 1 / std::sqrt(n_samples());
  find_correlates();
  rule_.count_related(correlates_->n_counted(), kRelatedErrors);
  pool_ = candidates_ = correlates_->pairs();

  report("fitting edges", 0.05);
  NodewiseFit first = fit_nodewise(rest(), *correlates_, error, std::max(kStartRidge, plan_.ridge),
                                   rules, monitor_);
  plan_.ridge = kLeastRidge + kPriorRows / root_.n_samples * median_of(first.residual_variances);
  model_ = {std::move(first.graph), -first.residual_variances.array().log() / 2, kFirstBeta};
  // The lasso has taken about a standard error off each weight.
  for (Edge& edge : model_.graph) edge.weight += std::copysign(error, edge.weight);
  evidence_ =
      tester().evidence_for(model_.graph, n_samples() * weights_of(model_.graph).cwiseAbs2());
  prune(rule_.working_prices(evidence_));
  Graph known;
  for (const auto& [a, b, weight] : settings_.start ? settings_.start->graph : Graph()) {
    if (!contains(rules.forbidden, a, b)) known.push_back({a, b, 0});
  }
  for (const auto& [a, b, weight] : rules.required) known.push_back({a, b, 0});
  model_.graph = joined(std::move(model_.graph), known, n);

  plan_.curved = settings_.family.degree != 1;
  plan_.tied_scales = false;
  prune_and_refit();
}

void Engine::start() {
  first_fit();
  judge(settings_.n_factors);
}

void Engine::take_out(const Factors& factors) {
  n_factors_ = factors.count();
  rest_ = n_factors_ > 0 ? factors.removed_from(root_.values) : Floats();
  likelihood_.emplace(rest(), monitor_);
}

// While many weak edges are missing, the graph's own leading directions stand out too. So it first
// grows as far as it can. It has then taken part of each true factor, so their directions improve
// once it is fitted without them.
void Engine::separate_factors() {
  for (int round = 0; round < kMostFactorRounds && monitor_.poll(); ++round) {
    if (misfit_.factors.count() == 0 && n_factors_ == 0) return;
    if (!settings_.n_factors || round > 0) {
      grow(kRoundsBeforeJudging);
      fit(kFinalGain);
      judge(settings_.n_factors);
    }
    const Index before = n_factors_;
    take_out(misfit_.factors);
    if (n_factors_ <= before) break;
    first_fit();
  }
  pool_ = candidates_;
}

// A graph can pass a common cause on from node to node, at the cost of edges between all groups.
bool Engine::separate_leading_factor(const Goodness& without) {
  if (root_.size() < kNodesPerFactor) return false;
  const Factors leading = misfit_of(root_, root_.values, 0, 2, monitor_).factors;
  if (leading.count() < 2 || leading.sizes(0) < kFactorGap * leading.sizes(1)) return false;
  const auto refit_without = [&](const Factors& factors) {
    take_out(factors);
    first_fit();
    if (n_factors_ > 0) {
      judge(n_factors_);
      take_out(misfit_.factors);
    }
    finish();
  };
  const auto before = static_cast<double>(model_.graph.size());
  refit_without({leading.directions.leftCols(1), leading.sizes.head(1)});
  if (static_cast<double>(model_.graph.size()) < kSwallowedShare * before) {
    judge(1);
    if (misfit_.goodness.dispersion() > without.dispersion()) refit_without({});
  }
  return true;
}

// A missing edge leaves the residuals of its nodes correlated, even where other paths cancel its
// correlation in the data or fill both nodes' lists.
void Engine::widen_pool() {
  report("finding more candidates", 0.6);
  Floats residuals = residuals_of(rest(), model_);
  if (root_.size() > kHalvedNodes && residuals.rows() < root_.size() / 2 &&
      residuals.rows() > kHalvedRows) {
    residuals = residuals.topRows(residuals.rows() / (2 * kLanes) * kLanes).eval();
  }
  linalg::parallel_for(residuals.cols(), residuals.rows(),
                       [&](Index a) { residuals.col(a).normalize(); });
  const Pass pass{kLateCandidates, kLateErrors / std::sqrt(n_samples()), 1};
  const Graph late = Candidates(residuals, pass, rules_, monitor_, settings_.sharer.get()).pairs();
  pool_ = joined(std::move(pool_), late, root_.size());
  candidates_ = joined(std::move(candidates_), late, root_.size());
}

void Engine::grow(int most_rounds) {
  for (int round = 0; round < most_rounds && monitor_.poll(); ++round) {
    const Graph entering = tester().take_newcomers(*likelihood_, prices_, pool_);
    const auto before = static_cast<double>(model_.graph.size());
    model_.graph = joined(std::move(model_.graph), entering, root_.size());
    const bool lacking = rule_.count > static_cast<Index>(before) && !entering.empty();
    if (static_cast<double>(entering.size()) <= kFewChanges * before && !lacking) break;
    prune_and_refit();
  }
}

// Drops β and the node scales where they gain no more than noise would.
void Engine::choose_form() {
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(root_.size());
  double information = 0;  // of β: the squares of the entries of S², if there were no short cycles
  for (const auto& [a, b, weight] : model_.graph) {
    information += weight * weight * (squares(a) + squares(b));
    squares(a) += weight * weight;
    squares(b) += weight * weight;
  }
  const double gain = n_samples() * model_.beta * model_.beta * information;
  if (!settings_.family.degree && gain < rule_.strict_price()) plan_.curved = false;

  const Eigen::ArrayXd log_units = root_.deviations.array().log();
  const Eigen::ArrayXd in_data_units = model_.log_scales.array() - log_units;
  // A log scale has a variance near 1 / 2R. This is Akaike's test.
  const double spread =
      2 * root_.n_samples * (in_data_units - in_data_units.mean()).square().mean();
  if (!plan_.tied_scales && !settings_.node_scales.value_or(spread > 2)) {
    plan_.tied_scales = true;
    model_.log_scales = log_units + in_data_units.mean();
  }
}

void Engine::settle() {
  report("choosing edges", 0.3);
  grow(kMostEntryRounds);
  choose_form();
  fit(kFinalGain);
  test_edges();
  const EdgePrices prices = rule_.final_prices(evidence_);
  while (prune(rule_.count ? rule_.final_prices(evidence_) : prices)) {
    fit(kFinalGain);
    test_edges();
  }
}

void Engine::finish() {
  if (monitor_.poll()) widen_pool();
  settle();
}

void Engine::allow_for(double dispersion) {
  plan_.ridge += kRidgePerDispersion * std::min(dispersion - 1, kMostExcess) *
                 doubtful_share(dispersion) * median_of((-2 * model_.log_scales.array()).exp());
  rule_.rough = true;
  dispersion_ = std::min(dispersion, std::max(1 + kMostExcess, root_.n_samples / kFewestRows));
}

void Engine::select() {
  rule_.follow(settings_);
  // Not before, because the misfit that it causes would be taken for the data's.
  given_shrinkage_ = settings_.shrinkage;
  if (given_shrinkage_) plan_.ridge = kLeastRidge + *given_shrinkage_ / (1 - *given_shrinkage_);
  pool_ = candidates_;
  prune_and_refit();
  settle();
}

void Engine::imitate(const Engine& other) {
  progress_ = other.progress_;
  rules_.falling = other.rules_.falling;
  rule_ = other.rule_;
  plan_ = other.plan_;
  dispersion_ = other.dispersion_;
  candidates_ = other.candidates_;
  model_ = other.model_;
  model_.log_scales.array() += (root_.deviations.array() / other.root_.deviations.array()).log();
  if (other.n_factors_ > 0) {
    judge(other.n_factors_);
    take_out(misfit_.factors);
  }
  // The other's fit has seen the rows that are to judge this one, so only its edges are kept.
  for (Edge& edge : model_.graph) edge.weight = 0;
  model_.log_scales.array() -= model_.log_scales.mean();
  if (!plan_.tied_scales) model_.log_scales.setZero();
  select();
}

QuadraticModel Engine::as_laplacian() {
  JointPlan plan = plan_;
  plan.laplacian = true;
  plan.curved = settings_.family.degree != 1;
  GraphRules rules = rules_;
  rules.required = model_.graph;
  QuadraticModel model = model_;
  // Negative weights could leave the first diagonal negative.
  for (Edge& edge : model.graph) edge.weight = std::max(edge.weight, edge.weight / 100);
  plan.tied_scales = plan_.tied_scales && settings_.node_scales == false;
  const Status status = fit_jointly(*likelihood_, rules, plan, model, monitor_);
  if (status != Status::converged) status_ = status;
  return model;
}

Graph Engine::affinities() const {
  return fit_nodewise(rest(), *correlates_, 1 / std::sqrt(root_.n_samples), kAffinityRidge, rules_,
                      monitor_)
      .graph;
}

double Engine::unexplained_share(const Goodness& goodness) const {
  if (goodness.acceptable()) return 0;
  // Both are deviances. A node's scale is the inverse deviation that its neighbours leave it.
  const double left = goodness.statistic - goodness.expected;
  const double explained = root_.n_samples * std::max(model_.log_scales.sum(), 0.0);
  return left / (left + explained);
}

double Engine::doubtful_share(double dispersion) const {
  return scoring::doubtful_share(evidence_, rule_.strict_price() * dispersion);
}

std::optional<double> Engine::rate() const { return rule_.rate_at(prices_, evidence_); }

}  // namespace pgl::scoring::sparse
