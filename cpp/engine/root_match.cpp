#include "engine/root_match.hpp"

#include <atomic>

#include "engine/lbfgs.hpp"

namespace pgl::engine {
namespace {

// The steps of one fit. Its result is only a start, so it need not converge.
constexpr int kRootSteps = 40;
// The rows between two polls.
constexpr Index kRowsPerPoll = 16'384;

// Calls add(b, term) for the terms of row a of W + W diag(γ) W less the entries.
template <class Add>
void for_terms(Index a, const Shift& entries, const Shift& edges, const Vector& gains,
               const Add& add) {
  for (Index s = entries.starts[a]; s < entries.starts[a + 1]; ++s)
    add(entries.others[s], -entries.weights[s]);
  for (Index s = edges.starts[a]; s < edges.starts[a + 1]; ++s) {
    const Index k = edges.others[s];
    add(k, edges.weights[s]);
    const double passed = edges.weights[s] * gains(k);
    for (Index t = edges.starts[k]; t < edges.starts[k + 1]; ++t)
      add(edges.others[t], passed * edges.weights[t]);
  }
}

// The sum of each node's squared weights.
Eigen::ArrayXd strengths_of(const RootModel& model) {
  Eigen::ArrayXd found = Eigen::ArrayXd::Zero(model.gains.size());
  for (const auto& [a, b, weight] : model.graph) {
    for (const Index node : {a, b}) found(node) += weight * weight;
  }
  return found;
}

}  // namespace

RootSlopes root_slopes(const Shift& entries, const RootModel& model, Monitor& monitor) {
  const Index n = entries.size();
  const Vector& gains = model.gains;
  const Shift pairs(model.graph, n);
  Graph present = model.graph;
  drop_zeros(present);
  const Shift edges(present, n);

  // For the difference G, the slot (a, k) gets the entries of G and of G W diag(γ).
  Eigen::Matrix2Xd slots(2, pairs.starts.back());
  RootSlopes found{Vector(n), Vector::Zero(static_cast<Index>(model.graph.size()))};
  Vector by_floor(n);
  const auto take_row = [&](Index a, Vector& row) {
    row(a) = model.floor / gains(a) - 1;
    Index terms = 0;
    for_terms(a, entries, edges, gains, [&](Index b, double term) {
      row(b) += term;
      ++terms;
    });
    by_floor(a) = row(a) / gains(a);
    for (Index s = pairs.starts[a]; s < pairs.starts[a + 1]; ++s) {
      const Index k = pairs.others[s];
      double sum = 0;
      for (Index t = edges.starts[k]; t < edges.starts[k + 1]; ++t)
        sum += row(edges.others[t]) * edges.weights[t];
      slots.col(s) << row(k), gains(k) * sum;
    }
    // An entry is cleared when it is first met, so it counts once.
    double sum = std::pow(std::exchange(row(a), 0), 2);
    if (terms > n / 4) {
      sum += row.squaredNorm();
      row.setZero();
    } else {
      for_terms(a, entries, edges, gains,
                [&](Index b, double /*term*/) { sum += std::pow(std::exchange(row(b), 0), 2); });
    }
    found.squares(a) = sum;
  };
  const Index cost = 4 * (entries.cost() + pairs.cost() * edges.cost());
  for (Index done = 0; done < n; done += kRowsPerPoll) {
    monitor.poll();
    // The hubs lie together, and cost far more than the rest.
    const Index last = std::min(done + kRowsPerPoll, n);
    std::atomic<Index> next{done};
    linalg::parallel_for(linalg::thread_count(), cost * (last - done), [&](Index /*thread*/) {
      Vector row = Vector::Zero(n);
      for (Index first = next.fetch_add(kLanes); first < last; first = next.fetch_add(kLanes)) {
        for (Index a = first; a < std::min(first + kLanes, last); ++a) take_row(a, row);
      }
    });
  }

  found.by_floor = by_floor.sum();
  found.by_log_gain = -model.floor * found.by_floor;
  for (Index s = 0; s < slots.cols(); ++s) {
    found.by_weight(pairs.pair_of[s]) += slots(0, s) + 2 * slots(1, s);
    found.by_log_gain += pairs.weights[s] * slots(1, s);
  }
  return found;
}

Vector root_curvatures(const RootModel& model) {
  const Eigen::ArrayXd passed = model.gains.array().square() * strengths_of(model);
  Vector found(model.graph.size());
  for (Index e = 0; e < found.size(); ++e)
    found(e) = 2 * (1 + passed(model.graph[e].a) + passed(model.graph[e].b));
  return found;
}

void fit_root(const Shift& entries, double error, const Graph& signs, double lasso,
              RootModel& model, Monitor& monitor) {
  // The variables are the weights, the floor and the log of a factor on both it and the gains.
  const Vector sides = weights_on(signs, model.graph).cwiseSign();
  const Index edges = sides.size();
  const Eigen::ArrayXd gains = model.gains;
  const auto move_to = [&](const Vector& x) {
    const double factor = std::exp(x(edges + 1));
    model = {with_weights(std::move(model.graph), x.head(edges)), factor * gains,
             factor * x(edges)};
  };
  BoundedProblem problem;
  problem.evaluate = [&](const Vector& x, Vector& gradient) {
    move_to(x);
    const RootSlopes slopes = root_slopes(entries, model, monitor);
    gradient.resize(x.size());
    gradient << slopes.by_weight + lasso * sides, std::exp(x(edges + 1)) * slopes.by_floor,
        slopes.by_log_gain + model.floor * slopes.by_floor;
    const double value = slopes.squares.sum() / 2 + lasso * sides.dot(x.head(edges));
    return std::isfinite(value) ? value : HUGE_VAL;
  };
  problem.review = [&](const Vector& /*x*/, Vector& curvatures) {
    curvatures.resize(edges + 2);
    curvatures << root_curvatures(model), gains.square().inverse().sum(),
        1 + (model.gains.array() * strengths_of(model)).square().sum();
    return false;
  };
  Vector x(edges + 2);
  x << weights_of(model.graph), model.floor, 0;
  problem.review(x, problem.curvatures);
  problem.upper = Vector::Constant(x.size(), HUGE_VAL);
  problem.lower = -problem.upper;
  for (Index e = 0; e < edges; ++e) (sides(e) < 0 ? problem.upper : problem.lower)(e) = 0;
  if (lasso > 0) problem.lower(edges + 1) = problem.upper(edges + 1) = 0;
  problem.most_steps = kRootSteps;
  minimise(problem, kFinalGain * error * error * static_cast<double>(gains.size()), x, monitor);
  move_to(x);
}

}  // namespace pgl::engine
