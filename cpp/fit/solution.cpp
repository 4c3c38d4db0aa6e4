#include "fit/solution.hpp"

#include <stdexcept>

#include "dense/uncertainty.hpp"
#include "fit/relabel.hpp"
#include "linalg/dense.hpp"

namespace pgl::fit {
namespace {

using linalg::Op;

// Under a model that holds, a missed edge shows best in the lightly shrunk partial correlations,
// and under a misspecified one in the heavily shrunk. Pairs that have neither go by their
// correlation.
Graph runners_up_of(const Proposal& proposal) {
  const double misspecification = proposal.misspecification;
  const screen::Screen& screen = *proposal.screen;
  const Graph& edges = proposal.model.graph;
  Graph pairs = outside(screen.pairs, edges);
  const Vector scores =
      (1 - misspecification) * weights_on(screen.start.graph, pairs).array().abs() +
      misspecification * weights_on(screen.affinities, pairs).array().abs() +
      1e-3 * (2 + weights_of(pairs).array());
  pairs = with_weights(std::move(pairs), scores);
  Monitor::poll_before(pairs.size());
  const auto kept = std::min(pairs.size(), static_cast<std::size_t>(5 * proposal.data.size()));
  const auto last = pairs.begin() + static_cast<Index>(kept);
  std::nth_element(pairs.begin(), last, pairs.end(), [](const Edge& x, const Edge& y) {
    return x.weight != y.weight ? x.weight > y.weight : precedes(x, y);
  });
  pairs.erase(last, pairs.end());
  const double weakest = edges.empty() ? 1 : weights_of(edges).cwiseAbs().minCoeff();
  const double factor = pairs.empty() ? 0 : weakest / (2 * largest_weight(pairs));
  return times(factor, std::move(pairs));
}

void add_edges(const Proposal& found, bool keeps_filter, Solution& solution) {
  const Model& model = found.model;
  Vector errors = Vector::Ones(static_cast<Index>(model.graph.size()));
  if (!model.is_dense()) {
    errors = weights_of(model.graph).cwiseAbs().cwiseQuotient(found.estimate.tests.z_scores);
  } else if (!keeps_filter) {
    Monitor unlimited;
    errors = dense::standard_errors(model.graph, found.data.size(), model.laplacian, model.scaled,
                                    model.filter, found.data.n_samples(), unlimited);
  }
  const Vector worths = weights_on(*found.worths, model.graph);
  errors.array() /= (worths.array() > 0).select(worths, 1).array().sqrt();
  const Vector numbers =
      Vector::LinSpaced(errors.size(), 0, static_cast<double>(errors.size() - 1));
  Graph moved = relabelled(with_weights(model.graph, numbers), found.data.source().root->nodes);
  const Eigen::VectorX<Index> order = weights_of(moved).array().round().cast<Index>();
  solution.graph = with_weights(std::move(moved), weights_of(model.graph)(order));
  (model.is_dense() && keeps_filter ? solution.error_factors : solution.errors) = errors(order);
}

// The factors' loadings, and then the blend's.
Matrix loadings_of(const Dataset& data, const inference::Blend& blend) {
  const Index depth = blend.root.rows();
  const auto deviations = data.deviations().asDiagonal();
  Matrix loadings(data.size(), data.n_factors() + depth);
  loadings.leftCols(data.n_factors()) =
      deviations * (std::sqrt(blend.model_share) * data.loadings());
  if (depth > 0) loadings.rightCols(depth) = deviations * blend.root.transpose().cast<double>();
  return loadings;
}

// Woodbury's identity: with B = H F and I + Bᵀ B = L Lᵀ, Σ⁻¹ = Hᵀ H − Kᵀ K for K = L⁻¹ Bᵀ H.
void add_matrices(Model model, Solution& solution) {
  const Index n = model.scales.size();
  const Matrix& loadings = solution.loadings;
  model.scales = solution.scales;
  solution.covariance.resize(n, n);
  solution.precision.resize(n, n);
  linalg::gram(Op::transposed, model.root(1), solution.covariance);
  const Matrix root = model.root(-1);
  linalg::gram(Op::transposed, root, solution.precision);
  if (loadings.cols() == 0) return;
  linalg::add_lower_gram(Op::plain, loadings, solution.covariance);
  linalg::mirror_lower(solution.covariance);
  const Matrix whitened = linalg::product_of<double>(Op::plain, root, Op::plain, loadings);
  Matrix core = Matrix::Identity(loadings.cols(), loadings.cols());
  linalg::add_lower_gram(Op::transposed, whitened, core);
  if (!linalg::cholesky(core)) throw std::runtime_error("the factor loadings are not finite");
  Matrix correction = linalg::product_of<double>(Op::transposed, whitened, Op::plain, root);
  linalg::solve_lower(Op::plain, core, correction);
  linalg::add_lower_gram(Op::transposed, correction, solution.precision, -1);
  linalg::mirror_lower(solution.precision);
}

void add_model(const Proposal& described, const inference::Blend& blend, Solution& solution) {
  const Model& model = described.model;
  const Dataset& data = described.data;
  solution.eigenvalues = model.eigenvalues;
  solution.filter = model.filter;
  solution.scales = std::sqrt(blend.model_share) * model.scales.cwiseProduct(data.deviations());
  solution.scaled = model.scaled;
  solution.variances = model.variances;
  solution.loadings = loadings_of(data, blend);
  solution.n_factors = data.n_factors();
  solution.slack = blend.share;
  if (model.is_dense()) add_matrices(model, solution);
  const std::vector<Index> places = data.source().root->places();
  solution.scales = solution.scales(places).eval();
  for (auto column : solution.loadings.colwise()) column = column(places).eval();
  for (Matrix* matrix : {&solution.covariance, &solution.precision}) {
    if (matrix->size() > 0) *matrix = (*matrix)(places, places).eval();
  }
}

}  // namespace

Solution solution_of(const Proposal& found, const Proposal& described,
                     const inference::Blend& blend, Monitor& monitor) {
  const std::vector<Index>& nodes = found.data.source().root->nodes;
  Solution solution;
  solution.status = monitor.expired() ? Status::time_limit : found.estimate.status;
  // Ranking more pairs than this would overrun a time limit by seconds.
  constexpr std::size_t kQuicklyRanked = 1'000'000;
  if (!monitor.expired() || found.screen->pairs.size() <= kQuicklyRanked) {
    solution.runners_up = relabelled(runners_up_of(found), nodes);
    if (!found.goodness().acceptable() || found.threshold.rate ||
        (found.data.n_factors() > 0 && found.has_few_edges()))
      solution.affinities = relabelled(found.screen->affinities, nodes);
  }
  solution.shrinkage = found.estimate.shrinkage;
  solution.misspecification = found.misspecification;
  if (found.is_assessed()) solution.goodness = found.goodness();
  solution.is_ambiguous = found.is_square || !found.assessment.is_identified;
  solution.explained = found.assessment.explained;
  solution.threshold = found.threshold;
  add_edges(found, &found.data.source() == &described.data.source(), solution);
  add_model(described, blend, solution);
  return solution;
}

}  // namespace pgl::fit
