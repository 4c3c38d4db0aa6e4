#include "fit/sparse_fit.hpp"

#include "fit/rough.hpp"
#include "model/prices.hpp"
#include "spectral/precision.hpp"
#include "spectral/spectral_filter.hpp"

namespace pgl::scoring {
namespace {

constexpr int kFilterRounds = 2;
// A filter fitted to the rows that chose its edges undoes their shrinkage, and claims too much of
// new rows. So on rough data it gets this share of it; the whole would blur smooth tables.
constexpr double kFilterShrinkage = 0.5;
// The model's variances take an N × N inverse, which up to this size costs less than the fit.
constexpr Index kMostMatchedNodes = 1500;
// A column may be next to constant in a part of the rows.
constexpr double kLeastLength = 0.1;

double parameters_of(const Solution& solution) {
  return count_parameters({solution.graph,
                           {Side::precision, solution.filter.degree()},
                           solution.scaled ? solution.scales : Vector()});
}

sparse::Precision precision_of(const Solution& model, const Settings& settings, Monitor& monitor) {
  return {model.graph,  settings.rules.laplacian, model.filter,
          model.scales, model.loadings,           monitor};
}

// The engine's scales match what each node's neighbours leave of its variance. A blend with the
// sample is often better if they match the whole of it.
void match_variances(const moments::Root& root, const Settings& settings, Solution& model,
                     Monitor& monitor) {
  const Vector variances = precision_of(model, settings, monitor).inverse(monitor).diagonal();
  const Eigen::ArrayXd lengths = root.values.colwise().norm().transpose().cast<double>();
  const Vector factors =
      root.deviations.array() * lengths.max(kLeastLength) / variances.array().sqrt();
  model.scales.array() *= factors.array();
  model.loadings = factors.asDiagonal() * model.loadings;
}

// Fits the same kind of model to most of the rows, and tries slacks on the rest.
void try_held_out(const sparse::Engine& engine, const Data& data, const Settings& settings,
                  Solution& solution, Monitor& monitor) {
  const auto [first, last] = data.split();
  const moments::Root seen = first->in_order(engine.root().nodes);
  const moments::Root held_out = last->in_order(seen.nodes);
  sparse::Engine part(seen, settings, monitor);
  part.imitate(engine);
  Solution model = solution_of(part, settings, true, monitor);
  const auto try_model = [&] {
    const sparse::Precision precision = precision_of(model, settings, monitor);
    const double log_det = model.filter.response.array().log().sum() +
                           2 * model.scales.array().log().sum() + precision.loadings_log_det();
    const auto times = [&](ConstView rows) { return precision.times(rows, monitor); };
    return try_slacks(times, log_det, seen, held_out, monitor);
  };
  const Index n = seen.size();
  solution.trials = try_model();
  if (solution.scaled && n <= kMostMatchedNodes && monitor.poll()) {
    match_variances(seen, settings, model, monitor);
    std::vector<Slack> trials = try_model();
    if (best_of(trials, n).loss < best_of(solution.trials, n).loss) {
      solution.trials = std::move(trials);
      match_variances(engine.root(), settings, solution, monitor);
    }
  }
}

}  // namespace

Solution solution_of(sparse::Engine& engine, const Settings& settings, bool rough,
                     Monitor& monitor) {
  const moments::Root& root = engine.root();
  const Index n = root.size();
  const bool laplacian = settings.rules.laplacian;
  const sparse::QuadraticModel model = laplacian ? engine.as_laplacian() : engine.model();
  Solution solution;
  solution.graph = model.graph;
  for (Edge& edge : solution.graph) edge.weight *= engine.falling() ? -1 : 1;
  normalise(solution.graph);
  solution.errors = sparse::weights_of(solution.graph).cwiseQuotient(engine.z_scores()).cwiseAbs();
  solution.scales = root.deviations.array() / model.log_scales.array().exp();
  solution.scaled = laplacian ? settings.node_scales.value_or(true) : engine.scaled();
  solution.edge_price = engine.price();
  solution.rate = engine.rate();
  solution.shrinkage = engine.given_shrinkage().value_or(engine.ridge() / (1 + engine.ridge()));
  const double filter_shrinkage =
      engine.given_shrinkage().value_or(rough ? kFilterShrinkage * solution.shrinkage : 0);

  const auto fit_filter_to = [&](const sparse::Floats& target) {
    sparse::SpectralFilter fitted = sparse::fit_spectral_filter(
        target, solution.graph, model.log_scales,
        {laplacian, settings.family.degree, Prices::for_data(n, root.n_samples).degree,
         root.n_samples, filter_shrinkage},
        monitor);
    solution.filter = std::move(fitted.filter);
    solution.eigenvalues = std::move(fitted.eigenvalues);
    solution.variances = std::move(fitted.variances);

    sparse::Floats pulled = root.values;
    sparse::Chebyshev(solution.graph, n, laplacian, solution.filter.low, solution.filter.high)
        .apply(solution.filter.coefficients, model.log_scales.array().exp(), pulled, monitor);
    return sparse::misfit_of(root, pulled, parameters_of(solution),
                             settings.n_factors.value_or(engine.n_factors()), monitor);
  };
  // The factors of rough data are partly the graph's own smooth signals. So there the filter first
  // sees all of the data, and then takes turns with the loadings.
  sparse::Misfit misfit = fit_filter_to(rough ? root.values : engine.rest());
  for (int round = 0; rough && misfit.factors.count() > 0 && round < kFilterRounds; ++round) {
    misfit = fit_filter_to(misfit.factors.removed_from(root.values));
  }
  solution.goodness = misfit.goodness;
  solution.loadings = root.deviations.asDiagonal() * misfit.factors.loadings(root.values);
  // A root of few rows has fewer directions than may be asked for.
  solution.n_factors = settings.n_factors.value_or(solution.loadings.cols());
  solution.loadings.conservativeResizeLike(Matrix::Zero(n, solution.n_factors));
  return solution;
}

void try_leading_factor(sparse::Engine& engine, Solution& solution, const Settings& settings,
                        Monitor& monitor) {
  if (!is_rough(solution.goodness, settings) || engine.n_factors() > 0 || settings.n_factors)
    return;
  if (monitor.poll() && engine.separate_leading_factor(solution.goodness)) {
    solution = solution_of(engine, settings, false, monitor);
  }
}

Solution finish_sparsely(sparse::Engine& engine, Solution solution, const Data& data,
                         const Settings& settings, Monitor& monitor) {
  const moments::Root& root = engine.root();
  const bool rough = is_rough(solution.goodness, settings) && monitor.poll();
  const Goodness first = solution.goodness;
  if (rough) engine.allow_for(first.dispersion());
  if (rough || settings.fixes_price() || settings.rate) {
    engine.select();
    solution = solution_of(engine, settings, rough, monitor);
    // Shrinkage is our doing, and must not make the data look rougher than it is.
    if (rough && !settings.n_edges) solution.goodness = first;
  }
  if ((rough || solution.rate) && !settings.fixes_price() && monitor.poll()) {
    solution.affinities = engine.affinities();
  }

  // Each parameter leaves the rows that were seen 1 / R too little misfit, and new ones too much.
  Slack slack{
      0, 1 + 2 * parameters_of(solution) / (root.n_samples * static_cast<double>(root.size()))};
  if (wants_slack(first, settings) && monitor.poll()) {
    monitor.begin("slack");
    if (data.split) try_held_out(engine, data, settings, solution, monitor);
    const Slack chosen = chosen_slack(solution, first.dispersion());
    slack = {chosen.share, data.split ? chosen.size : slack.size};
  }
  add_slack(slack, slack.share > 0 ? rows_of(root) : Matrix(), solution);
  solution.status = monitor.expired() ? Status::time_limit : engine.status();
  return solution;
}

}  // namespace pgl::scoring
