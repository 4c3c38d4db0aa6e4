#include "dense/implied_scales.hpp"

#include <utility>

#include "dense/starts.hpp"
#include "linalg/dense.hpp"

namespace pgl::dense {
namespace {

// With B the graph at even peaks, the covariance is taken to have the diagonal of I + B⁴, or the
// precision that of I + B², as under a quadratic filter and a structural equation.
Eigen::ArrayXd implied_log_deviations(Floats graph, bool by_precision) {
  const Eigen::VectorXf even = (graph.cwiseAbs().colwise().maxCoeff().array() + kTiny).rsqrt();
  graph = even.asDiagonal() * graph * even.asDiagonal();
  if (!by_precision) {
    Floats square(graph.rows(), graph.rows());
    linalg::gram(linalg::Op::plain, graph, square);
    graph = std::move(square);
  }
  const Eigen::ArrayXd logs = graph.colwise().squaredNorm().cast<double>().array().log1p();
  return (by_precision ? -0.5 : 0.5) * (logs - logs.mean());
}

}  // namespace

FindInUnits search_in_implied_units(SampleCache& cache, const Vector& even_units,
                                    const GraphRules& rules, const ImpliedPlan& plan,
                                    Monitor& monitor) {
  const double tolerance = cache.n_samples() / (static_cast<double>(cache.size()) * plan.firmness);
  const SearchPlan round_plan{tolerance, tolerance, kMostRounds, plan.threshold};
  const Sample& first = cache.in_units(even_units);
  Find find{spectral_start(first, rules, first.guarded_spectrum().array().log())};
  Eigen::ArrayXd log_deviations = Eigen::ArrayXd::Zero(cache.size());
  Vector units = even_units;
  for (int round = 0; round < kMostRounds; ++round) {
    monitor.poll();
    find = search(cache.in_units(units), rules, std::move(find.weights), round_plan, monitor);
    find.weights.diagonal().setZero();
    log_deviations +=
        kImpliedMove * (implied_log_deviations(find.weights, plan.by_precision) - log_deviations);
    units = even_units.array() * (-log_deviations).exp();
  }
  return {std::move(find), std::move(units)};
}

}  // namespace pgl::dense
