#include "fit/solver.hpp"

#include "fit/dense_fit.hpp"
#include "fit/relabel.hpp"
#include "fit/rough.hpp"
#include "fit/sparse_fit.hpp"

namespace pgl::scoring {
namespace {

// The engine finds only filters that rise with the graph. The sign of another kind is that it
// leaves a large share of the dependence unexplained, after its start or at its end, or that it
// is no fair approximation.
constexpr double kFarOffAtFirst = 0.45;
constexpr double kFarOffAtLast = 0.15;
// With many nodes and fewer rows than this for each, later starts seldom find what the first
// missed.
constexpr double kSearchedRows = 4;
// The exact polish takes a seventh off the weights' squared error. It costs no more than the rest
// of the fit up to this many nodes, or from this many rows for each.
constexpr Index kCheapNodes = 128;
constexpr double kPolishedRows = 200;

// The dense steps work in the eigenvectors of the covariance. They need this many rows for each
// node, or fewer in proportion where a try is cheap.
bool has_rows_for_dense(const Data& data) {
  const auto n = static_cast<double>(data.n_nodes);
  return data.dense_fits && data.n_samples >= 2 * n * std::min(1.0, n / kManyNodes);
}

bool is_far_off(const Data& data, const sparse::Engine& engine) {
  const bool worth_all_starts = data.n_nodes <= kManyNodes ||
                                data.n_samples >= kSearchedRows * static_cast<double>(data.n_nodes);
  return worth_all_starts && engine.unexplained_share(engine.first_goodness()) > kFarOffAtFirst;
}

bool wants_polish(const Data& data, const sparse::Engine& engine, const Goodness& goodness) {
  if (data.n_samples >= kPolishedRows * static_cast<double>(data.n_nodes)) return true;
  return goodness.acceptable() ? data.n_nodes <= kCheapNodes
                               : engine.doubtful_share(1) < kFewInDoubt;
}

// Among many nodes it takes a second sign: that one short search comes to rest.
bool wants_search(const Data& data, const sparse::Engine& engine, const Goodness& goodness,
                  DenseFit& dense) {
  if (data.n_nodes <= kCheapNodes) return !goodness.acceptable();
  const bool far_off = engine.unexplained_share(goodness) > kFarOffAtLast ||
                       goodness.dispersion() > kFarOffDispersion;
  return far_off && dense.search_settles();
}

}  // namespace

bool needs_dense(const Settings& settings) {
  return settings.family.side.value_or(Side::precision) != Side::precision;
}

Solution solve(const Data& data, const Settings& settings, Monitor& monitor) {
  DenseFit dense(data, settings, monitor);
  const bool few = data.n_nodes <= kFewNodes;
  if (few || needs_dense(settings)) {
    const bool holds = dense.search(std::nullopt);
    if (holds || needs_dense(settings) || settings.fixes_price()) return dense.finish();
  }

  monitor.begin("sparse engine");
  const moments::Root& root = data.root();
  const Settings own = in_root_order(settings, root);
  sparse::Engine engine(root, own, monitor);
  engine.start();
  const bool dense_may_help = !few && has_rows_for_dense(data);
  const bool far_off = is_far_off(data, engine);
  if (dense_may_help && far_off && dense.search(engine.first_goodness())) return dense.finish();

  engine.separate_factors();
  engine.finish();
  Solution solution = solution_of(engine, own, false, monitor);
  const Goodness& goodness = solution.goodness;
  if (dense_may_help && !dense.competes() && wants_polish(data, engine, goodness) &&
      dense.polish(in_given_order(solution, root)))
    return dense.finish();
  if (dense_may_help && !dense.competes() && !far_off &&
      wants_search(data, engine, goodness, dense) && dense.search(goodness))
    return dense.finish();

  try_leading_factor(engine, solution, own, monitor);
  if (dense.competes() && dense.beats(in_given_order(solution, root))) {
    Solution found = dense.finish();
    if (is_rough(found.goodness, settings) && !settings.fixes_price() && monitor.poll()) {
      solution.affinities = engine.affinities();
      found.affinities = in_given_order(std::move(solution), root).affinities;
    }
    return found;
  }
  return in_given_order(finish_sparsely(engine, std::move(solution), data, own, monitor), root);
}

}  // namespace pgl::scoring
