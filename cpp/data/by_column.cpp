#include "data/by_column.hpp"

#include <cmath>

#include "linalg/parallel.hpp"

namespace pgl::data {
namespace {

// Rounds of row scales and column scales. Each is known far better than it moves the other.
constexpr int kScaleRounds = 4;
// A column has collapsed when this share of its variance is left.
constexpr double kCollapsedShare = 1e-10;

Vector variances_of(const Survey& survey, bool centred) {
  return centred ? Vector(survey.variance + survey.mean.cwiseAbs2()) : survey.variance;
}

Distances lengths_of(const Rows& rows, const Survey& survey, bool centred, Monitor& monitor) {
  const Vector means = centred ? Vector::Zero(rows.n_nodes) : survey.mean;
  const Vector inverses = variances_of(survey, centred).cwiseInverse();
  Distances found{Vector::Zero(rows.count), Vector::Zero(rows.count), {}};
  for_each_view(rows, rows.all(), monitor, [&](Index first, ConstView chunk) {
    linalg::parallel_for(chunk.cols(), 2 * rows.n_nodes, [&](Index row) {
      if (survey.weights(first + row) == 0) return;
      const auto values = chunk.col(row).array();
      found.squared(first + row) =
          values.isNaN().select(0.0, (values - means.array()).square() * inverses.array()).sum();
      found.counts(first + row) = static_cast<double>(rows.n_nodes - values.isNaN().count());
    });
  });
  return found;
}

}  // namespace

ColumnEstimate estimate_by_column(const Rows& rows, const Survey& first, Settings settings,
                                  Monitor& monitor) {
  ColumnEstimate found;
  found.collapsed.setConstant(rows.n_nodes, false);
  found.effective_samples = first.size() * first.presence.mean();
  double factor = settings.centred ? 1 : 1 / (1 - 1 / first.size());  // Bessel's correction
  Survey last = first;
  for (int round = 0; settings.heavy_tails && round < kScaleRounds; ++round) {
    monitor.report("weighing rows", 0);
    Distances distances = lengths_of(rows, last, settings.centred, monitor);
    distances.weights = first.weights;
    const Tails tails = fit_tails(std::move(distances), settings.tail_dof);
    found.tail_dof = tails.dof;
    last = survey(rows,
                  (first.weights.array() > 0).select(first.weights.cwiseProduct(tails.trust), 0.0),
                  monitor);
    found.collapsed = !(last.variance.array() > kCollapsedShare * first.variance.array());
    if (found.collapsed.any()) return found;
  }
  if (settings.heavy_tails) factor *= variance_factor(found.tail_dof);
  const Vector variances = variances_of(last, settings.centred);
  found.standard = {settings.centred ? Vector::Zero(rows.n_nodes) : last.mean,
                    (factor * variances).cwiseSqrt(),
                    variances.cwiseProduct(last.presence).cwiseSqrt(), last.weights};
  return found;
}

}  // namespace pgl::data
