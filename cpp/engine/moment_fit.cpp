#include "engine/moment_fit.hpp"

#include "engine/lbfgs.hpp"
#include "linalg/dense.hpp"
#include "linalg/median.hpp"

namespace pgl::engine {
namespace {

// The derivatives of p's coefficients by the taps.
Matrix jacobian_of(const Vector& taps) {
  Matrix found = Matrix::Zero(2 * taps.size() - 1, taps.size());
  for (Index k = 0; k < taps.size(); ++k) found.col(k).segment(k, taps.size()) = 2 * taps;
  return found;
}

// Powers are nearly collinear. These changes of the taps are orthonormal under the Hessian.
Matrix tap_directions(const Vector& taps, const Matrix& hessian) {
  const Matrix jacobian = jacobian_of(taps);
  Matrix factor = jacobian.transpose().lazyProduct(Matrix(hessian.lazyProduct(jacobian)));
  factor.diagonal() *= 1 + kFloatRounding;
  Matrix directions = Matrix::Identity(taps.size(), taps.size());
  if (!linalg::cholesky(factor)) return {taps.size(), 0};
  linalg::solve_lower(linalg::Op::plain, factor, directions);
  return directions.transpose();
}

// With the graph held, the loss is quadratic in p. So the best filter takes one pass over the rows.
// A filter that changes its sign is a minimum of its own, which a straight one leads to.
Response best_response(const Response& now, const Vector& slopes, const Matrix& hessian) {
  const Index count = now.taps.size();
  BoundedProblem problem;
  problem.evaluate = [&](const Vector& x, Vector& gradient) {
    const Vector change = Response{x.head(count), x(count)}.coefficients() - now.coefficients();
    const Vector moved = slopes + hessian.lazyProduct(change);
    gradient.resize(count + 1);
    gradient << jacobian_of(x.head(count)).transpose().lazyProduct(moved), moved(0);
    return change.dot(slopes + moved) / 2;
  };
  problem.upper = Vector::Constant(count + 1, HUGE_VAL);
  problem.lower = -problem.upper;
  problem.lower(count) = 0;
  const Matrix jacobian = jacobian_of(now.taps);
  problem.curvatures.resize(count + 1);
  problem.curvatures << (jacobian.transpose() * hessian * jacobian).diagonal(), hessian(0, 0);
  Monitor unwatched;
  Response best = now;
  double least = 0;
  for (const Index kept : {count, Index{2}}) {
    Vector x = Vector::Zero(count + 1);
    x.head(kept) = now.taps.head(kept);
    x(count) = now.noise;
    minimise(problem, kFloatRounding, x, unwatched);
    Vector unused;
    const double gain = problem.evaluate(x, unused);
    if (gain < std::exchange(least, std::min(least, gain))) best = {x.head(count), x(count)};
  }
  return best;
}

}  // namespace

double strong_weight(Graph graph) {
  drop_zeros(graph);
  return graph.empty() ? 0 : linalg::quantile_of(weights_of(graph).cwiseAbs(), 0.9);
}

Status fit_moments(MomentMatch& match, const Probes& rough, const Curvatures& curvatures,
                   const GraphRules& rules, const MomentPlan& plan, CovarianceModel& model,
                   Monitor& monitor) {
  model.response = best_response(model.response, match.slopes(model, rough).by_coefficient,
                                 curvatures.of_coefficients);
  // The variables are the weights, the noise, the changes of the taps, and the log scales.
  const Index n = model.log_scales.size();
  const auto edges = static_cast<Index>(model.graph.size());
  const Vector taps = model.response.taps;
  const Matrix directions = tap_directions(taps, curvatures.of_coefficients);
  const Index changes = directions.cols();
  const Index size = edges + 1 + changes + n;
  // A heavier edge would raise its nodes' variances, so their scales move with it.
  const Matrix offsets = plan.free_scales
                             ? Matrix(kOffsetShare * curvatures.net(model.graph, true).offsets)
                             : Matrix::Zero(2, edges);
  const Vector first = weights_of(model.graph);
  const auto move_to = [&](const Vector& x) {
    model.response = {taps + directions.lazyProduct(x.segment(edges + 1, changes)), x(edges)};
    model.log_scales = x.tail(n);
    for (Index e = 0; e < edges; ++e) {
      auto& [a, b, weight] = model.graph[e];
      weight = x(e);
      model.log_scales(a) += offsets(0, e) * (weight - first(e));
      model.log_scales(b) += offsets(1, e) * (weight - first(e));
    }
  };

  const auto evaluate = [&](const Vector& x, const Probes& probes, Vector& gradient) {
    move_to(x);
    const Slopes slopes = match.slopes(model, probes);
    const Vector by_tap =
        jacobian_of(model.response.taps).transpose().lazyProduct(slopes.by_coefficient);
    gradient.resize(size);
    gradient << slopes.by_weight, slopes.by_coefficient(0),
        directions.transpose().lazyProduct(by_tap), slopes.by_log_scale;
    for (Index e = 0; e < edges; ++e) {
      const auto& [a, b, unused] = model.graph[e];
      gradient(e) +=
          offsets(0, e) * slopes.by_log_scale(a) + offsets(1, e) * slopes.by_log_scale(b);
    }
    return slopes.loss;
  };
  Vector x(size);
  x << weights_of(model.graph), model.response.noise, Vector::Zero(changes), model.log_scales;
  // The rough probes only tell how the slopes differ from those at the start, so their error is a
  // small share of the way that the fit goes.
  const Vector start = x;
  Vector at_start;
  Vector errors;
  if (rough.depth() < match.probes().depth()) evaluate(start, match.probes(), at_start);
  BoundedProblem problem;
  problem.evaluate = [&](const Vector& at, Vector& gradient) {
    const double loss = evaluate(at, rough, gradient);
    if (at_start.size() == 0) return loss;
    if (errors.size() == 0) errors = gradient - at_start;
    gradient -= errors;
    return loss - errors.dot(at - start);
  };
  const double strong = strong_weight(model.graph);
  Vector reach(size);
  reach << Vector::Constant(edges + 1 + changes, HUGE_VAL),
      Vector::Constant(n, plan.free_scales ? kScaleReach : 0);
  Vector limit(edges);
  problem.lower = x - reach;
  problem.upper = x + reach;
  problem.lower(edges) = std::max(problem.lower(edges), 0.0);
  for (Index e = 0; e < edges; ++e) {
    const auto& [a, b, weight] = model.graph[e];
    const double least = contains(rules.required, a, b) ? kLeastWeight * strong : 0;
    limit(e) = std::max(kWeightReach * strong, std::exp(kScaleReach) * std::abs(weight));
    // A node with hardly any variance has huge offsets, which must not carry its scale away.
    const double most = kOffsetReach / offsets.col(e).cwiseAbs().maxCoeff();
    const double low = rules.is_signed ? -limit(e) : least;
    problem.lower(e) = std::max(low, std::min(weight - most, limit(e)));
    problem.upper(e) = std::min(limit(e), std::max(weight + most, low));
  }
  // The loss is half a deviance per row only if the weighting is the precision. Otherwise the
  // variance of the slopes tells its unit.
  const Information known = curvatures.rough(model.graph);
  const double unit =
      edges > 0 ? linalg::median_of(known.slope_variance.cwiseQuotient(known.curvature)) / 2 : 1;
  problem.curvatures.resize(size);
  problem.curvatures << known.curvature, curvatures.of_coefficients(0, 0), Vector::Ones(changes),
      curvatures.of_log_scales();
  // Smaller changes of the loss may be errors of the probes.
  problem.noise = 10 * static_cast<double>(n) / static_cast<double>(rough.depth());
  // At a node of little variance the loss is flat, until its weights have grown.
  problem.has_stiff_variables = true;
  problem.most_steps = plan.most_steps;
  const Status status =
      minimise(problem, unit * plan.least_gain * static_cast<double>(size), x, monitor);
  move_to(x);
  const bool is_held = (x.head(edges).array().abs() >= limit.array()).any() ||
                       (plan.free_scales && ((x.tail(n).array() <= problem.lower.tail(n).array()) ||
                                             (x.tail(n).array() >= problem.upper.tail(n).array()))
                                                .any());
  return status == Status::converged && is_held && strong > 0 ? Status::iteration_limit : status;
}

}  // namespace pgl::engine
