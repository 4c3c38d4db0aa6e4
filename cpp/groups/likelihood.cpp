#include "groups/likelihood.hpp"

#include "engine/lbfgs.hpp"

namespace pgl::groups {
namespace {

// The variables are the weights, the tables' gains, their β, and then each table's log scales.
class SharedLoss {
 public:
  SharedLoss(const Tables& tables, const fit::Estimate& estimate, const engine::JointPlan& plan)
      : tables_(tables),
        edges_(static_cast<Index>(estimate.graph.size())),
        count_(tables.count()),
        ridge_(plan.ridge),
        shares_(Vector::NullaryExpr(count_, [&](Index k) { return tables[k].share; })),
        parts_(count_) {
    tables.for_each([&](Index k) { parts_[k] = tables[k].part_of(estimate.graph); });
    firsts_.push_back(edges_ + 2 * count_);
    for (Index k = 0; k < count_; ++k) {
      shifts_.emplace_back(parts_[k].pairs, tables[k].data.size());
      likelihoods_.emplace_back(tables[k].data.values(), tables[k].monitor);
      likelihoods_.back().needs_by_beta = plan.free_beta;
      firsts_.push_back(firsts_.back() + tables[k].data.size());
    }
  }

  [[nodiscard]] Index size() const { return firsts_.back(); }
  [[nodiscard]] Index beta_at(Index k) const { return edges_ + count_ + k; }

  [[nodiscard]] Vector variables_of(const fit::Estimate& estimate) const {
    Vector x(size());
    x.head(edges_) = weights_of(estimate.graph);
    for (Index k = 0; k < count_; ++k) {
      const engine::QuadraticModel model = model_of(tables_, k, estimate, {});
      x(edges_ + k) = estimate.tables[k].gain;
      x(beta_at(k)) = model.beta;
      x(scales_at(k)) = model.log_scales;
    }
    return x;
  }

  // The estimate's own scales and β become the tables' means.
  void store(const Vector& x, fit::Estimate& estimate) const {
    estimate.graph = with_weights(std::move(estimate.graph), x.head(edges_));
    estimate.beta = shares_.dot(x.segment(beta_at(0), count_));
    Vector logs = Vector::Zero(tables_.n_nodes());
    Vector totals = logs;
    for (Index k = 0; k < count_; ++k) {
      logs(tables_[k].nodes) += shares_(k) * x(scales_at(k));
      totals(tables_[k].nodes).array() += shares_(k);
    }
    logs.array() /= totals.array();
    estimate.scales = (-logs).array().exp();
    const Vector gains = gains_of(x);
    for (Index k = 0; k < count_; ++k) {
      estimate.tables[k] = {gains(k), estimate.beta > 0 ? x(beta_at(k)) / estimate.beta : 1,
                            x(scales_at(k)) - logs(tables_[k].nodes)};
    }
  }

  double evaluate(const Vector& x, Vector& gradient) {
    const Vector gains = gains_of(x);
    Vector losses(count_);
    tables_.for_each([&](Index k) {
      shifts_[k].set_weights(gains(k) * x(parts_[k].edges));
      losses(k) = likelihoods_[k].evaluate(shifts_[k], x(scales_at(k)), x(beta_at(k)), ridge_);
    });
    gradient.setZero(size());
    if (!losses.allFinite()) return HUGE_VAL;
    Vector by_gain(count_);
    for (Index k = 0; k < count_; ++k) {
      const engine::PseudoLikelihood& own = likelihoods_[k];
      gradient(parts_[k].edges) += shares_(k) * gains(k) * own.by_weight;
      by_gain(k) = shares_(k) * own.by_weight.dot(x(parts_[k].edges));
      gradient(beta_at(k)) = shares_(k) * own.by_beta;
      gradient(scales_at(k)) = shares_(k) * own.by_log_scale;
    }
    gradient.segment(edges_, count_) =
        (by_gain - by_gain.dot(gains) * shares_.cwiseProduct(gains)) / size_of_gains(x);
    return shares_.dot(losses);
  }

  [[nodiscard]] Vector curvatures(const Vector& x) const {
    const Vector gains = gains_of(x);
    Vector found = Vector::Constant(size(), kFloatRounding);
    for (Index k = 0; k < count_; ++k) {
      const Vector weights = x(parts_[k].edges);
      const Vector own =
          shares_(k) *
          engine::curvatures_of(
              {with_weights(parts_[k].pairs, gains(k) * weights), x(scales_at(k))}, ridge_);
      found(parts_[k].edges) += gains(k) * gains(k) * own.head(weights.size());
      found(edges_ + k) += shares_(k) + weights.cwiseAbs2().dot(own.head(weights.size()));
      found(beta_at(k)) += own(weights.size());
      found(scales_at(k)) += own.tail(tables_[k].data.size());
    }
    return found;
  }

 private:
  [[nodiscard]] Eigen::ArithmeticSequence<Index, Index> scales_at(Index k) const {
    return Eigen::seqN(firsts_[k], firsts_[k + 1] - firsts_[k]);
  }
  [[nodiscard]] double size_of_gains(const Vector& x) const {
    return std::sqrt(shares_.dot(x.segment(edges_, count_).cwiseAbs2()));
  }
  [[nodiscard]] Vector gains_of(const Vector& x) const {
    return x.segment(edges_, count_) / size_of_gains(x);
  }

  const Tables& tables_;
  Index edges_;
  Index count_;
  double ridge_;
  Vector shares_;
  std::vector<Part> parts_;
  std::vector<Index> firsts_;  // of each table's log scales, and their end
  std::vector<Shift> shifts_;
  std::vector<engine::PseudoLikelihood> likelihoods_;
};

}  // namespace

engine::QuadraticModel model_of(const Tables& tables, Index k, const fit::Estimate& estimate,
                                const Part& part) {
  const auto& [gain, beta_share, offsets] = estimate.tables[k];
  return {times(gain, part.pairs), offsets.array() - estimate.scales(tables[k].nodes).array().log(),
          std::min(beta_share * estimate.beta, kLargestBeta)};
}

Vector slopes_of(const Floats& root, const engine::QuadraticModel& model, double ridge,
                 const Graph& pairs, Monitor& monitor) {
  const Graph others = outside(pairs, model.graph);
  engine::PseudoLikelihood likelihood(root, monitor);
  likelihood.needs_by_beta = false;
  likelihood.evaluate(Shift(model.graph, root.cols()), model.log_scales, model.beta, ridge, others);
  if (others.size() == pairs.size()) return std::move(likelihood.by_other);
  return weights_on(with_weights(model.graph, likelihood.by_weight), pairs) +
         weights_on(with_weights(others, likelihood.by_other), pairs);
}

Vector shared_slopes(const Tables& tables, const fit::Estimate& estimate, double ridge,
                     const Graph& pairs) {
  return tables.sum(static_cast<Index>(pairs.size()), 1, [&](Index k, Matrix& terms) {
    const Table& table = tables[k];
    const Part asked = table.part_of(pairs);
    const engine::QuadraticModel model =
        model_of(tables, k, estimate, table.part_of(estimate.graph));
    terms(asked.edges, 0) =
        table.share * estimate.tables[k].gain *
        slopes_of(table.data.values(), model, ridge, asked.pairs, table.monitor);
  });
}

Status fit_together(const Tables& tables, const GraphRules& rules, const engine::JointPlan& plan,
                    fit::Estimate& estimate, Monitor& monitor) {
  const auto edges = static_cast<Index>(estimate.graph.size());
  // The loss counts each pair twice, and so does the lasso.
  const Vector lasso = 2 * weights_on(plan.lasso, estimate.graph);
  SharedLoss loss(tables, estimate, plan);
  Vector x = loss.variables_of(estimate);
  engine::BoundedProblem problem;
  problem.evaluate = [&](const Vector& at, Vector& gradient) {
    const double value = loss.evaluate(at, gradient);
    gradient.head(edges) += lasso;
    return value + lasso.dot(at.head(edges));
  };
  problem.lower.setConstant(loss.size(), -HUGE_VAL);
  problem.upper.setConstant(loss.size(), HUGE_VAL);
  for (Index e = 0; e < edges; ++e) {
    std::tie(problem.lower(e), problem.upper(e)) =
        engine::range_of(estimate.graph[e], rules, lasso(e));
  }
  for (Index k = 0; k < tables.count(); ++k) {
    const Index at = loss.beta_at(k);
    problem.lower(at) = plan.free_beta ? 0 : x(at);
    problem.upper(at) = plan.free_beta ? kLargestBeta : x(at);
  }
  problem.curvatures = loss.curvatures(x);
  problem.review = [&](const Vector& at, Vector& curvatures) {
    curvatures = loss.curvatures(at);
    return false;
  };
  problem.noise = kFloatRounding * static_cast<double>(tables.n_nodes());
  // As for one table, or many tables' scales would excuse the weights.
  const auto counted = static_cast<double>(edges + 1 + tables.n_nodes());
  const Status status = engine::minimise(problem, plan.least_gain * counted, x, monitor);
  loss.store(x, estimate);
  return status;
}

}  // namespace pgl::groups
