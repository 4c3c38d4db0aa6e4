#include "fit/solution.hpp"

#include <stdexcept>

#include "fit/relabel.hpp"
#include "linalg/dense.hpp"
#include "linalg/memory.hpp"

namespace pgl::fit {
namespace {

using linalg::Op;

// Under a model that holds, a missed edge shows best in the lightly shrunk partial correlations,
// and under a misspecified one in the heavily shrunk. Pairs that have neither go by their
// correlation.
Graph runners_up_of(const Proposal& proposal, double misspecification) {
  const screen::Screen& screen = *proposal.screen;
  const Graph& edges = proposal.model.graph;
  Graph pairs = outside(screen.pairs, edges);
  const Vector scores =
      (1 - misspecification) * weights_on(screen.start.graph, pairs).array().abs() +
      misspecification * weights_on(screen.affinities, pairs).array().abs() +
      kRequiredWeight * (2 + weights_of(pairs).array());
  pairs = with_weights(std::move(pairs), scores);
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

Vector errors_of(const Proposal& proposal) {
  const Graph& graph = proposal.model.graph;
  Vector errors = weights_of(graph).cwiseAbs().cwiseQuotient(proposal.estimate.tests.z_scores);
  for (Index e = 0; e < errors.size(); ++e) errors(e) /= std::sqrt(proposal.worth_of(graph[e]));
  return errors;
}

// The rows of a root that has this share of the covariance, down to the last that is not zero.
Index depth_used(const Floats& root, double share) {
  Index depth = share > 0 ? root.rows() : 0;
  while (depth > 0 && root.row(depth - 1).isZero(0)) --depth;
  return depth;
}

template <class Scalar>
void write_loadings(const Floats& root, const Vector& sizes, ViewOf<Scalar> loadings) {
  const Index n = loadings.rows();
  const Index depth = loadings.cols();
  linalg::parallel_for((n + kLanes - 1) / kLanes, 2 * kLanes * depth, [&](Index block) {
    for (Index k = 0; k < depth; ++k) {
      for (Index a = block * kLanes; a < std::min(n, (block + 1) * kLanes); ++a)
        loadings(a, k) = static_cast<Scalar>(root(k, a) * sizes(a));
    }
  });
}

// The factors' loadings, and then the roots of the samples' shares.
template <class Scalar>
MatrixOf<Scalar> loadings_of(const Dataset& data, const inference::Slack& slack) {
  const Floats& root = data.source().root->values;
  const Index own = depth_used(root, slack.share);
  const Index pooled = depth_used(slack.pooled, slack.pooled_share);
  const Vector& deviations = data.deviations();
  auto loadings = linalg::large_matrix<Scalar>(data.size(), data.n_factors() + pooled + own);
  loadings.leftCols(data.n_factors()) =
      (std::sqrt(slack.model_share()) * deviations.asDiagonal() * data.loadings())
          .template cast<Scalar>();
  write_loadings<Scalar>(slack.pooled,
                         std::sqrt((1 - slack.share) * slack.pooled_share) * deviations,
                         loadings.middleCols(data.n_factors(), pooled));
  write_loadings<Scalar>(root, std::sqrt(slack.share) * deviations, loadings.rightCols(own));
  return loadings;
}

// The root has single precision anyway. Its square must be within the range of that too.
bool suits_short_loadings(const Proposal& proposal, double slack) {
  constexpr Index kLargeTable = Index{1} << 20;
  const Vector& deviations = proposal.data.deviations();
  return slack > 0 && !proposal.model.is_dense() && proposal.data.values().size() > kLargeTable &&
         deviations.minCoeff() > 1e-15 && deviations.maxCoeff() < 1e15;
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

}  // namespace

Trial trial_of(const Proposal& proposal, double slack, double loss) {
  const Complexity size = proposal.model.complexity();
  return {proposal.threshold.price,
          proposal.estimate.shrinkage,
          size.degree,
          static_cast<double>(proposal.data.n_factors()),
          size.edges,
          slack,
          loss};
}

Solution solution_of(const Choice& choice, const inference::Slack& slack, Monitor& monitor) {
  const Proposal& proposal = choice.proposal;
  const Model& model = proposal.model;
  const Dataset& data = proposal.data;
  Solution solution;
  solution.graph = model.graph;
  solution.eigenvalues = model.eigenvalues;
  solution.filter = model.filter;
  solution.scales = std::sqrt(slack.model_share()) * model.scales.cwiseProduct(data.deviations());
  solution.scaled = model.scaled;
  solution.variances = model.variances;
  if (suits_short_loadings(proposal, slack.share)) {
    solution.short_loadings = loadings_of<float>(data, slack);
  } else {
    solution.loadings = loadings_of<double>(data, slack);
  }
  solution.n_factors = data.n_factors();
  solution.slack = slack.share + (1 - slack.share) * slack.pooled_share;
  solution.shrinkage = proposal.estimate.shrinkage;
  solution.goodness = choice.goodness;
  solution.is_square = proposal.is_square;
  solution.explained = proposal.assessment.explained;
  solution.threshold = proposal.threshold;
  solution.status = monitor.expired() ? Status::time_limit : proposal.estimate.status;
  solution.runners_up = runners_up_of(proposal, choice.goodness.misspecification());
  if (!choice.goodness.acceptable() || proposal.threshold.rate)
    solution.affinities = proposal.screen->affinities;
  for (const auto& [share, loss] : slack.trials) {
    if (share == slack.share) solution.chosen = static_cast<Index>(solution.trials.size());
    solution.trials.push_back(trial_of(proposal, share, loss));
  }
  if (model.is_dense()) {
    add_matrices(model, solution);
  } else {
    solution.errors = errors_of(proposal);
  }
  return in_given_order(std::move(solution), *data.source().root);
}

}  // namespace pgl::fit
