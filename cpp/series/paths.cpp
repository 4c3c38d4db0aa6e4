#include "series/paths.hpp"

#include <algorithm>

#include "engine/lbfgs.hpp"
#include "series/constants.hpp"

namespace pgl::series {
namespace {

// Half the deviance, as a function of the arrows of lag 1 and then γ. All other terms of the
// equations are regressed out.
class PathModel {
 public:
  PathModel(const History& history, const std::vector<Equation>& equations, Monitor& monitor)
      : targets_(history.size()) {
    for (Index j = 0; j < history.size(); ++j) {
      targets_[j].first = size();
      for (const Term& term : equations[j].terms) {
        if (!is_direct(history, j, term)) continue;
        arrows_.push_back(term);
        targets_[j].reached.push_back({term.source, 1});
        ++targets_[j].count;
      }
    }
    history.for_each(monitor, [&](Index j) { reach(history, j, equations[j]); });
    x_ = curvatures_ = Vector::Zero(size() + 1);
    for (const Target& target : targets_)
      curvatures_.segment(target.first, target.count) = target.gram.diagonal().head(target.count);
    for (Index a = 0; a < size(); ++a) x_(a) = arrows_[a].weight;
    for (const Target& target : targets_) {
      const Vector square = square_at(target, x_);
      curvatures_(size()) += square.dot(target.gram * square);
    }
    curvatures_ = curvatures_.cwiseMax(1.0);
    signs_ = x_.cwiseSign();
  }

  static bool is_direct(const History& history, Index target, const Term& term) {
    return term.lag == 1 && history.is_arrow(term, target);
  }

  [[nodiscard]] double curve() const { return x_(size()); }
  void set_curve(double curve) { x_(size()) = curve; }

  // Each arrow keeps its sign, and has a lasso of so many standard errors.
  void minimise(double lasso, double highest_curve, Monitor& monitor) {
    const Vector slopes = lasso * curvatures_.cwiseSqrt().cwiseProduct(signs_);
    engine::BoundedProblem problem;
    problem.evaluate = [&](const Vector& x, Vector& gradient) {
      gradient = slopes;
      return slopes.dot(x) + loss(x, gradient);
    };
    problem.lower = signs_.unaryExpr([](double sign) { return sign < 0 ? -HUGE_VAL : 0; });
    problem.upper = signs_.unaryExpr([](double sign) { return sign > 0 ? HUGE_VAL : 0; });
    problem.upper(size()) = highest_curve;
    problem.curvatures = curvatures_;
    engine::minimise(problem, kLeastFall, x_, monitor);
  }

  // Returns whether any arrow went.
  bool drop_weak(double penalty) {
    const double before = signs_.cwiseAbs().sum();
    for (Index a = 0; a < size(); ++a) {
      if (std::pow(x_(a) / arrows_[a].error, 2) < penalty) x_(a) = signs_(a) = 0;
    }
    return signs_.cwiseAbs().sum() < before;
  }

  [[nodiscard]] double criterion(double penalty) const {
    Vector unused = Vector::Zero(x_.size());
    return 2 * loss(x_, unused) + penalty * static_cast<double>((x_.array() != 0).count());
  }

  void drop_from(const History& history, Index j, Equation& equation) const {
    Terms kept;
    Index a = targets_[j].first;
    for (const Term& term : equation.terms) {
      if (!is_direct(history, j, term) || x_(a++) != 0) kept.push_back(term);
    }
    equation.terms = std::move(kept);
  }

  [[nodiscard]] Terms paths_into(Index j) const {
    const Vector weights = curve() * square_at(targets_[j], x_);
    Terms paths;
    for (Index k = 0; k < weights.size(); ++k) {
      if (weights(k) != 0) paths.push_back({targets_[j].reached[k].source, 1, weights(k)});
    }
    return paths;
  }

 private:
  static constexpr double kLeastFall = 1e-3;

  // Two arrows in a row, and the place of their source among those that reach the target.
  struct Path {
    Index earlier, later, place;
  };
  // The sources of its `count` arrows come first among those that reach it.
  struct Target {
    Index first = 0, count = 0;
    Terms reached;
    std::vector<Path> paths;
    Matrix gram;
    Vector crosses;
  };

  [[nodiscard]] Index size() const { return static_cast<Index>(arrows_.size()); }

  void reach(const History& history, Index j, const Equation& equation) {
    Target& target = targets_[j];
    Terms& reached = target.reached;
    for (Index later = target.first; later < target.first + target.count; ++later) {
      const Target& middle = targets_[arrows_[later].source];
      for (Index earlier = middle.first; earlier < middle.first + middle.count; ++earlier) {
        const Index source = arrows_[earlier].source;
        const auto is_it = [source](const Term& term) { return term.source == source; };
        const Index place = std::find_if(reached.begin(), reached.end(), is_it) - reached.begin();
        if (source == j || place >= kMostReached) continue;
        if (place == static_cast<Index>(reached.size())) reached.push_back({source, 1});
        target.paths.push_back({earlier, later, place});
      }
    }
    if (reached.empty()) return;
    Terms all;
    for (const Term& term : equation.terms) {
      if (!is_direct(history, j, term)) all.push_back(term);
    }
    const auto others = static_cast<Index>(all.size()), count = static_cast<Index>(reached.size());
    all.insert(all.end(), reached.begin(), reached.end());
    const Matrix swept = swept_products(design_of(history, j, {all, {}}), others);
    target.gram = swept.block(others, others, count, count) / equation.variance;
    target.crosses = swept.col(others + count).segment(others, count) / equation.variance;
  }

  // The target's row of A².
  static Vector square_at(const Target& target, const Vector& x) {
    Vector square = Vector::Zero(target.crosses.size());
    for (const Path& path : target.paths) square(path.place) += x(path.earlier) * x(path.later);
    return square;
  }

  // Adds to the gradient.
  double loss(const Vector& x, Vector& gradient) const {
    double value = 0;
    for (const Target& target : targets_) {
      if (target.count == 0) continue;
      const Vector square = square_at(target, x);
      Vector row = x(size()) * square;
      row.head(target.count) += x.segment(target.first, target.count);
      const Vector slope = target.gram * row - target.crosses;
      value += row.dot(slope - target.crosses) / 2;
      gradient.segment(target.first, target.count) += slope.head(target.count);
      gradient(size()) += slope.dot(square);
      for (const Path& path : target.paths) {
        gradient(path.earlier) += x(size()) * slope(path.place) * x(path.later);
        gradient(path.later) += x(size()) * slope(path.place) * x(path.earlier);
      }
    }
    return value;
  }

  Terms arrows_;
  std::vector<Target> targets_;
  Vector x_;
  Vector signs_;  // 0 for γ, and for an arrow that was dropped
  Vector curvatures_;
};

}  // namespace

double prune_by_paths(const History& history, double penalty, std::vector<Equation>& equations,
                      Monitor& monitor) {
  PathModel model(history, equations, monitor);
  model.minimise(0, 0, monitor);
  const double plain = model.criterion(penalty);
  // The likelihood is the same for a path and for an arrow beside it. Only a lasso prefers the
  // path.
  model.minimise(std::sqrt(penalty), kHighestCurve, monitor);
  if (model.curve() == 0) return 0;
  do {
    model.minimise(0, kHighestCurve, monitor);
  } while (model.drop_weak(penalty));
  if (model.curve() == 0 || model.criterion(penalty) >= plain) return 0;
  for (Index j = 0; j < history.size(); ++j) model.drop_from(history, j, equations[j]);
  return model.curve();
}

double fit_paths(const History& history, double start, std::vector<Equation>& equations,
                 Monitor& monitor) {
  PathModel model(history, equations, monitor);
  model.set_curve(start);
  model.minimise(0, kHighestCurve, monitor);
  for (Index j = 0; j < history.size(); ++j) equations[j].paths = model.paths_into(j);
  return model.curve();
}

}  // namespace pgl::series
