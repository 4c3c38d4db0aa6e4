#include "dense/likelihood.hpp"

#include <algorithm>
#include <limits>

#include "linalg/dense.hpp"
#include "linalg/parallel.hpp"

namespace pgl::dense {
namespace {

using linalg::Op;

bool same_values(const Vector& left, const Vector& right) {
  return left.size() == right.size() && left == right;
}

bool same_graph(const Graph& left, const Graph& right) {
  return same_support(left, right) &&
         std::equal(left.begin(), left.end(), right.begin(),
                    [](const Edge& x, const Edge& y) { return x.weight == y.weight; });
}

}  // namespace

Likelihood::Likelihood(Index n, bool laplacian, linalg::Eigensolver& solver)
    : solver_(solver), laplacian_(laplacian), coordinates_(n, n), overlap_(n, n) {}

const Matrix& Likelihood::decompose(const Graph& graph) {
  if (eigenvalues_.size() > 0 && same_graph(graph_, graph)) return coordinates_;
  graph_ = graph;
  identity_ = 0;
  if (graph.empty()) {
    coordinates_.setIdentity();
    eigenvalues_.setZero(coordinates_.rows());
  } else {
    fill_shift(graph, laplacian_, overlap_);
    solver_.decompose(overlap_, eigenvalues_);
    linalg::transpose(overlap_, coordinates_);
  }
  return coordinates_;
}

void Likelihood::move_to(const Sample& sample, const Model& model) {
  decompose(model.graph);
  sample_ = &sample;
  if (identity_ == sample.identity && same_values(log_scales_, model.log_scales)) return;
  identity_ = sample.identity;
  log_scales_ = model.log_scales;
  const Vector scales = log_scales_.array().exp();
  if (scaled()) coordinates_.array().rowwise() /= scales.array().transpose();
  if (graph_.empty()) {
    overlap_ = coordinates_.diagonal().asDiagonal() * sample.vectors;
  } else {
    linalg::multiply(Op::plain, coordinates_, Op::plain, sample.vectors, overlap_);
  }
  if (scaled()) coordinates_.array().rowwise() *= scales.array().transpose();
}

Vector Likelihood::variances(const Vector& spectrum) const {
  Vector result = Vector::Zero(spectrum.size());
  for (Index k = 0; k < spectrum.size(); ++k) result += spectrum(k) * overlap_.col(k).cwiseAbs2();
  return result;
}

double Likelihood::offset(const Vector& spectrum) const {
  return 2 * log_scales_.sum() - (spectrum.array().log() + 1).sum();
}

Evaluation Likelihood::evaluate(Family family, double softness, const Filter* guess) const {
  const Vector spectrum = sample_->softened(family.side, softness);
  if (graph_.empty()) family.degree = 0;
  Filter filter = fit_filter(eigenvalues_, variances(spectrum), family, guess);
  const double deviance = sample_->n_samples * (filter.loss + offset(spectrum));
  return {std::move(filter), softness, deviance};
}

Evaluation Likelihood::best_family(const FamilyLimits& limits, double softness, double penalty,
                                   double expected) const {
  if (graph_.empty()) return evaluate(limits.clamp({}), softness);
  const int lowest = limits.degree.value_or(1);
  const int highest = limits.degree.value_or(
      static_cast<int>(std::clamp<Index>(sample_->size() - 2, 1, kHighestDegree)));
  const auto cost_of = [&](double deviance, int degree) {
    return deviance + penalty * degree * std::max(1.0, deviance / expected);
  };
  Evaluation best;
  double best_cost = std::numeric_limits<double>::infinity();
  for (const Side side : {Side::precision, Side::covariance, Side::log}) {
    if (limits.side.value_or(side) != side) continue;
    const Vector spectrum = sample_->softened(side, softness);
    const Vector observed = variances(spectrum);
    const double shift = offset(spectrum);
    // No filter beats a free spectrum, which bounds what a higher degree can gain.
    const double bound = sample_->n_samples * ((observed.array().log() + 1).sum() + shift);
    Filter filter;
    double side_cost = std::numeric_limits<double>::infinity();
    for (int degree = lowest, paid = lowest; degree <= std::min(highest, paid + kSpareDegrees);
         ++degree) {
      if (cost_of(bound, degree) >= best_cost) break;
      filter = fit_filter(eigenvalues_, observed, {side, degree}, &filter);
      const double deviance = sample_->n_samples * (filter.loss + shift);
      const double cost = cost_of(deviance, degree);
      if (cost < side_cost) {
        side_cost = cost;
        paid = degree;
      }
      if (cost < best_cost || best.filter.values.size() == 0) {
        best_cost = cost;
        best = {filter, softness, deviance};
      }
    }
  }
  return best;
}

void Likelihood::whitened_residual(const Evaluation& evaluation, Matrix& scratch,
                                   Matrix& residual) const {
  const Index n = sample_->size();
  const Vector roots = sample_->softened(evaluation.filter.side, evaluation.softness).cwiseSqrt();
  const Vector whitening = evaluation.filter.response.cwiseSqrt().cwiseInverse();
  linalg::parallel_for(n, 2 * n, [&](Index k) {
    scratch.col(k) = roots(k) * overlap_.col(k).cwiseProduct(whitening);
  });
  linalg::gram(Op::plain, scratch, residual);
  residual.diagonal().array() -= 1;
}

double Likelihood::statistic(const Evaluation& evaluation) const {
  if (sample_->ample()) return evaluation.deviance;
  Matrix scratch(overlap_.rows(), overlap_.cols());
  Matrix residual(overlap_.rows(), overlap_.cols());
  whitened_residual(evaluation, scratch, residual);
  return sample_->n_samples * residual.squaredNorm() / 2;
}

}  // namespace pgl::dense
