#include "admm/start.hpp"

#include "admm/eigenbasis_splitting.hpp"

namespace pgl::admm {
namespace {

// Nodes whose degree is below this share of the largest do not set the scale of a given start.
constexpr double kWeakDegree = 0.01;

// The start only has to find the edges, so it takes a fixed number of steps.
constexpr int kReweightings = 30;
constexpr int kStepsPerWeighting = 10;
// The ADMM step, as an edge weight. From 0.03 to 0.3 it makes little difference.
constexpr double kStartStep = 0.1;
// The whitened commutator's weight, in units of R/N: less gives sparser graphs.
constexpr double kCommutatorWeight = 0.5;
// An edge of this share of its nodes' strongest pays half the ℓ₁ weight of a missing one.
constexpr double kHalfWeightShare = 0.1;
// Edges weaker than this are rounding error in the guess, whose diagonal is about 1.
constexpr double kLeastPeak = 1e-6;
// A larger scale cuts the hubs' edges, so it must raise the cosine to the graph by this factor.
constexpr double kLikenessGain = 1.05;

// Turns edge weights into the next ℓ₁ thresholds, lower for the edges that stand out at their
// nodes.
void weights_to_thresholds(Matrix& matrix, Vector& peaks) {
  peaks = matrix.colwise().maxCoeff().cwiseMax(kLeastPeak).cwiseSqrt();
  const auto shares = matrix.array().max(0.0) / peaks.lazyProduct(peaks.transpose()).array();
  matrix = kStartStep / (1 + shares / kHalfWeightShare);
}

}  // namespace

Matrix whitened_gsr(const Spectrum& covariance, double n_samples, Monitor& monitor) {
  const Index n = covariance.values.size();
  // Wᵢⱼ = σᵢ/σⱼ + σⱼ/σᵢ − 2
  const auto values = covariance.values.replicate(1, n).array();
  const auto whitened = (values - values.transpose()).square() / (values * values.transpose());
  const double strength = kStartStep * kCommutatorWeight * n_samples / double(n);
  Matrix factors = 1 / (1 + strength * whitened);
  const auto shrink = [&](Matrix& x) { x.array() *= factors.array(); };

  EigenbasisSplitting splitting(covariance.vectors);
  // Even weights let large graphs settle on a dense one, so the first come from a guess: C^½.
  Matrix thresholds = Spectrum{covariance.vectors, covariance.values.cwiseSqrt()}.matrix();
  thresholds.diagonal().setZero();
  Vector peaks(n);
  for (int round = 0; round < kReweightings && !monitor.expired(); ++round) {
    monitor.report("finding a start", double(round) / kReweightings);
    weights_to_thresholds(thresholds, peaks);
    for (int k = 0; k < kStepsPerWeighting && monitor.poll(); ++k) {
      splitting.iterate(shrink, thresholds.array(), Accuracy::rough);
    }
    thresholds = splitting.graph();
  }
  Matrix graph = splitting.graph();
  make_exactly_feasible(graph);
  return graph;
}

Matrix feasible_start(const Matrix& graph, bool sparse) {
  Matrix point = graph.cwiseAbs();
  point.diagonal().setZero();
  const Eigen::ArrayXd degrees = point.colwise().sum().transpose();
  const double largest = degrees.maxCoeff();
  if (largest > 0)
    point /= (degrees >= (sparse ? kLeastPeak : kWeakDegree) * largest)
                 .select(degrees, largest)
                 .minCoeff();
  Matrix feasible(point.rows(), point.rows());
  FeasibleSet(point.rows()).project(point, feasible);
  return feasible;
}

Matrix with_least_norm(const Matrix& graph) {
  const Index n = graph.rows();
  Matrix point(n, n), trial(n, n), best;
  FeasibleSet feasible_set(n);
  // With hubs, the first scale would leave the edges no larger than the small weights.
  double scale = 1 / graph.colwise().sum().maxCoeff(), likeness = 0;
  for (;; scale *= 2) {
    // Lowered until every degree is short of 1, because the projection only adds weight.
    point = scale * (graph.array() - (best.size() > 0 ? graph.maxCoeff() : 0)) - 1 / double(n);
    feasible_set.project(point, trial);
    const double cosine = trial.cwiseProduct(graph).sum() / trial.norm();
    if (best.size() > 0 && !(cosine > kLikenessGain * likeness)) return best;
    likeness = cosine;
    best = trial;
  }
}

}  // namespace pgl::admm
