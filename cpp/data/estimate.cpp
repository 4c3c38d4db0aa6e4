#include "data/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "data/squarem.hpp"
#include "linalg/dense.hpp"

namespace pgl::data {
namespace {

// The ridge is (N / (N + R)) to this power. It must bound the likelihood when rows are few, yet
// vanish quickly as they grow: it blurs the small eigenvalues, which say most about the graph.
constexpr double kRidgePower = 5;
// Keeps the guide invertible when columns are collinear.
constexpr double kLeastRidge = 1e-8;
// A node's covariances may be this much noisier, in variance, than the solver is told. More lets
// false edges in at nodes with many gaps; less gives up true edges everywhere else.
constexpr double kNoiseAllowance = 1.5;

double ridge_for(Index n_nodes, double n_samples) {
  const auto n = static_cast<double>(n_nodes);
  return std::max(std::pow(n / (n + n_samples), kRidgePower), kLeastRidge);
}

double typical_count(const Survey& survey, ConstView pairs) {
  return pairs.size() == 0 ? survey.size() : pairs.mean();
}

// The rows keep a share p of the information along each direction: the eigenvalues of I − doubt,
// once whitened. A covariance between two directions has noise 1 / (p p′), so unequal shares cost
// the square of their harmonic over their arithmetic mean.
double evenness(const Guide& guide, Matrix doubt) {
  Matrix kept = -guide.whiten(std::move(doubt));
  kept.diagonal().array() += 1;
  const double mean = kept.diagonal().mean();
  if (!linalg::cholesky(kept)) return 0;
  linalg::invert_from_cholesky(kept);
  return std::pow(mean * kept.diagonal().mean(), -2);
}

}  // namespace

Estimate::Estimate(const Rows& rows, const Survey& survey, ConstView pairs, Settings settings,
                   Monitor& monitor)
    : effective_samples(typical_count(survey, pairs)),
      step_(rows, survey, settings, ridge_for(rows.n_nodes, effective_samples)) {
  const Index n = rows.n_nodes;
  const bool has_gaps = pairs.size() > 0;
  FixedPoint found;
  found.guide.mean.setZero(n);
  found.tails.trust.setOnes(rows.count);
  found.collapsed.setConstant(n, false);
  if (has_gaps || settings.heavy_tails) {
    monitor.report(has_gaps ? "filling gaps" : "weighing rows", 0);
    found = iterate(step_, effective_samples, monitor);
  }
  status = found.status;
  collapsed = std::move(found.collapsed);
  if (collapsed.any()) return;
  tail_dof = found.tails.dof;
  location = step_.origin() + step_.unit().cwiseProduct(found.guide.mean);
  Sums sums = step_.sum(found.guide, found.tails.trust, rows.all(), monitor);
  covariance = in_data_units(std::move(sums.second));

  double values_per_row = static_cast<double>(n);
  if (has_gaps) {
    values_per_row = pairs.trace() / survey.size();
    node_samples = kNoiseAllowance * pairs.cwiseInverse().colwise().mean().cwiseInverse();
    const double usual = evenness(found.guide, std::move(sums.doubt)) / pairs.cwiseInverse().mean();
    effective_samples = std::min(usual, node_samples.minCoeff());
    precision_ = std::move(found.guide.precision);
  }
  if (settings.heavy_tails) effective_samples *= efficiency(tail_dof, values_per_row);
  mean_ = std::move(found.guide.mean);
  trust_ = std::move(found.tails.trust);
}

Matrix Estimate::part(Span span, Monitor& monitor) const {
  return in_data_units(step_.sum({mean_, {}, precision_}, trust_, span, monitor).second);
}

Matrix Estimate::in_data_units(Matrix scatter) const {
  const Settings& settings = step_.settings();
  double factor = settings.heavy_tails ? variance_factor(tail_dof) : 1;
  if (!settings.centred) factor /= 1 - 1 / step_.survey().size();  // Bessel's correction
  const Vector units = std::sqrt(factor) * step_.unit();
  scatter = units.asDiagonal() * scatter * units.asDiagonal();
  linalg::mirror_lower(scatter);
  return scatter;
}

}  // namespace pgl::data
