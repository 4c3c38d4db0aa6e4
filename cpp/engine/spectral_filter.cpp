#include "engine/spectral_filter.hpp"

#include "graph/polynomial.hpp"
#include "graph/series.hpp"
#include "graph/spectrum.hpp"
#include "linalg/dense.hpp"

namespace pgl::engine {
namespace {

// Moments beyond the degree. They set how finely the data's variances are resolved.
constexpr Index kSpareMoments = 6;
// Points across the range, each with this share of an eigenvalue's weight, keep p positive where
// the rule has no node.
constexpr Index kBarrierPoints = 129;
constexpr double kBarrierWeight = 1e-3;

// Damped Newton steps from a positive polynomial. Returns the loss.
double most_likely(ConstView basis, const Vector& weights, const Vector& moments,
                   Vector& coefficients) {
  const auto loss_at = [&](const Vector& trial) {
    const Eigen::ArrayXd values = basis.lazyProduct(trial);
    return values.minCoeff() > 0 ? trial.dot(moments) - (weights.array() * values.log()).sum()
                                 : HUGE_VAL;
  };
  double loss = loss_at(coefficients);
  for (int step = 0; step < kMostSteps; ++step) {
    const Matrix relative = basis.lazyProduct(coefficients).cwiseInverse().asDiagonal() * basis;
    const Matrix weighed = weights.asDiagonal() * relative;
    const Vector descent = weighed.colwise().sum().transpose() - moments;
    Matrix hessian = weighed.transpose().lazyProduct(relative);
    if (!linalg::cholesky(hessian)) break;
    Matrix change = descent;
    linalg::solve_lower(linalg::Op::plain, hessian, change);
    linalg::solve_lower(linalg::Op::transposed, hessian, change);
    if (descent.dot(change.col(0)) < kFloatRounding) break;
    // A slightly longer step must be positive too, so that no step lands against the barrier.
    while (change.norm() > 0 && !(loss_at(coefficients + change) < loss &&
                                  loss_at(coefficients + 1.1 * change) < HUGE_VAL)) {
      change *= change.norm() > 1e-14 * coefficients.norm() ? 0.5 : 0.0;
    }
    if (!(change.norm() > 0)) break;
    coefficients += change;
    loss = loss_at(coefficients);
  }
  return loss;
}

// Whether the eigenvalues outweigh the barrier for every polynomial in this basis. A graph with few
// distinct eigenvalues leaves polynomials that vanish on them all, and the barrier alone would let
// those grow without end.
bool is_determined(ConstView basis, Vector weights) {
  weights.tail(kBarrierPoints) *= -1;
  Matrix excess = (weights.asDiagonal() * basis).transpose().lazyProduct(basis);
  return linalg::cholesky(excess);
}

// The data's variance over the model's, as the ratio of two densities under Jackson's kernel.
Vector variance_ratios(const Vector& coefficients, const Vector& data, const Vector& expected,
                       const Vector& eigenvalues) {
  const Index order = data.size() - coefficients.size();
  const double angle = EIGEN_PI / static_cast<double>(order + 2);
  Vector above = Vector::Zero(order + 1);
  Vector below(order + 1);
  for (Index k = 0; k <= order; ++k) {
    const auto at = static_cast<double>(k);
    const double damping =
        (k == 0 ? 1 : 2) * (static_cast<double>(order + 2 - k) * std::cos(at * angle) +
                            std::sin(at * angle) / std::tan(angle));
    for (Index j = 0; j < coefficients.size(); ++j) {
      above(k) += damping * coefficients(j) * (data(k + j) + data(std::abs(k - j))) / 2;
    }
    below(k) = damping * expected(k);
  }
  const Matrix basis = chebyshev_basis(eigenvalues, static_cast<int>(order));
  return basis.lazyProduct(above).cwiseQuotient(basis.lazyProduct(below)).cwiseMax(0.0);
}

}  // namespace

Model with_filter(Model found, const Floats& root, const FilterPlan& plan, Monitor& monitor) {
  const auto& [degree, degree_penalty, n_samples, shrinkage] = plan;
  const Graph& graph = found.graph;
  const bool laplacian = found.laplacian;
  const Vector inverses = found.scales.cwiseInverse();
  const Index n = root.cols();
  const Spectrum spectrum = spectrum_of(graph, n, laplacian, monitor);
  const auto& [nodes, masses] = spectrum.rule;
  const bool exact = spectrum.vectors.size() > 0;
  // The probes of the spectrum are as noisy as so many rows.
  const double penalty = degree_penalty * (1 / n_samples + (exact ? 0 : 1.0 / kLanes));
  const int highest = graph.empty() ? 0 : degree.value_or(kHighestDegree / 2);
  Vector data = Chebyshev(graph, n, laplacian, spectrum.low, spectrum.high)
                    .moments(linalg::scaled_rows(root, inverses),
                             graph.empty() ? 0 : (highest + kSpareMoments + 1) / 2, monitor);

  // The basis takes its range from the first point and the last.
  Vector points(nodes.size() + kBarrierPoints + 1);
  Vector weights(points.size());
  points << spectrum.low, nodes, lobatto_points(kBarrierPoints, spectrum.low, spectrum.high);
  weights << 0, masses, Vector::Constant(kBarrierPoints, kBarrierWeight);
  const Matrix basis = chebyshev_basis(points, static_cast<int>(data.size()) - 1);

  const Vector expected = basis.transpose().lazyProduct(weights);
  // The moments of the diagonal are taken as if all scales were equal.
  data += shrinkage * (data(0) / static_cast<double>(n) * expected - data);

  Filter& filter = found.filter;
  filter.low = spectrum.low;
  filter.high = spectrum.high;
  Vector trial = filter.coefficients = Vector::Constant(1, static_cast<double>(n) / data(0));
  double least = HUGE_VAL;
  for (int k = 1; k <= highest && is_determined(basis.leftCols(k + 1), weights); ++k) {
    trial.conservativeResizeLike(Vector::Zero(k + 1));
    const double cost =
        most_likely(basis.leftCols(k + 1), weights, data.head(k + 1), trial) + penalty * k;
    if (degree || cost < least) {
      least = cost;
      filter.coefficients = trial;
    }
  }
  if (degree) filter.coefficients.conservativeResizeLike(Vector::Zero(highest + 1));
  keep_positive(filter.coefficients);  // between the barrier's points too

  found.eigenvalues = exact ? nodes : spectrum.quantiles(n);
  set_response(filter, chebyshev_basis(found.eigenvalues, filter.degree()));
  if (exact) {
    Matrix scores(root.rows(), n);
    linalg::multiply(linalg::Op::plain, root.cast<double>() * inverses.asDiagonal(),
                     linalg::Op::plain, spectrum.vectors, scores);
    found.variances = scores.colwise().squaredNorm();
    return found;
  }
  found.variances = filter.response.cwiseProduct(
      variance_ratios(filter.coefficients, data, expected, found.eigenvalues));
  return found;
}

Model with_filter(const CovarianceModel& fitted, const Floats& root, const Probes& probes,
                  const FilterPlan& plan, Monitor& monitor) {
  const Index n = root.cols();
  Model found;
  found.graph = fitted.graph;
  normalise(found.graph);
  found.scales = fitted.scales();
  const Spectrum spectrum = spectrum_of(found.graph, n, false, monitor);
  found.eigenvalues = spectrum.vectors.size() > 0 ? spectrum.rule.nodes : spectrum.quantiles(n);

  // The errors of the weights blur the eigenvectors, so no variance is zero, even at a root of h.
  const double blur = fitted.typical_variance() * std::max(kBlurRows / plan.n_samples, kLeastBlur);
  const Vector variances =
      fitted.response.at(largest_weight(fitted.graph) * found.eigenvalues) + blur;
  const auto highest = static_cast<int>(fitted.response.coefficients().size()) - 1;
  double least = HUGE_VAL;
  for (int degree = found.graph.empty() ? 0 : plan.degree.value_or(1);
       degree <= (found.graph.empty() ? 0 : plan.degree.value_or(highest)); ++degree) {
    Filter filter = fit_filter(found.eigenvalues, variances, {Side::covariance, degree});
    const double cost = plan.n_samples * filter.loss + plan.penalty * degree;
    if (cost < std::exchange(least, std::min(least, cost))) found.filter = std::move(filter);
  }
  keep_positive(found.filter.coefficients, blur / 2);
  set_response(found.filter, chebyshev_basis(found.eigenvalues, found.filter.degree()));

  const Chebyshev polynomials(found.graph, n, false, spectrum.low, spectrum.high);
  const Index steps = found.graph.empty() ? 0 : 2 * kSpareMoments;
  found.variances = variance_ratios(
      Vector::Ones(1),
      polynomials.moments(linalg::scaled_rows(root, found.scales.cwiseInverse()), steps, monitor),
      polynomials.moments(probes.white(), steps, monitor), found.eigenvalues);
  return found;
}

}  // namespace pgl::engine
