#include "data/whitening.hpp"

#include <memory>
#include <numeric>
#include <stdexcept>
#include <string>

#include "data/autoregression.hpp"
#include "data/regression.hpp"

namespace pgl::data {
namespace {

constexpr Index kHighestOrder = 8;
constexpr Index kRowsPerOrder = 10;
// The filter is fitted to so many columns and rows.
constexpr Index kProbes = 128;
constexpr Index kStretch = Index{1} << 15;
// A missing value hides the filtered values after it. If that leaves a pair of columns fewer shared
// rows than this for each node, runs of up to two are predicted, which weakens the correlations.
constexpr double kRowsPerNode = 5;
constexpr Index kLongestRun = 2;

// A few standardised columns, less what the confounds explain, with NaN for a gap.
Matrix probes_of(const Rows& rows, const Survey& survey, const Matrix& design, const Vector& means,
                 bool centred, Monitor& monitor) {
  std::vector<Index> order(rows.n_nodes), chosen;
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return survey.variance(a) < survey.variance(b); });
  for (Index k = 0; k < rows.n_nodes; k += (rows.n_nodes + kProbes - 1) / kProbes)
    chosen.push_back(order[k]);
  Index top = 0;
  while (survey.weights(top) == 0) ++top;
  const Index count = std::min(kStretch, rows.count - top);
  const Vector weights =
      survey.weights.segment(top, count) / survey.weights.segment(top, count).sum();
  Matrix series(count, chosen.size());
  for_each_view(rows, {top, top + count}, monitor, [&](Index first, ConstView chunk) {
    series.middleRows(first - top, chunk.cols()) =
        (chunk(chosen, Eigen::all).colwise() - means(chosen)).transpose();
  });
  const Matrix basis = Basis(design.middleRows(top, count), weights, centred).columns;
  for (auto column : series.colwise()) {
    const Flags gaps = column.array().isNaN() || weights.array() == 0;
    column = gaps.select(0, column);
    column -= basis.lazyProduct(
        Vector(basis.transpose().lazyProduct(Vector(weights.cwiseProduct(column)))));
    column = gaps.select(NAN, column.normalized() * std::sqrt(static_cast<double>(count)));
  }
  return series;
}

// With a column for each row of data. The first ones lack some of their past.
Matrix convolved(const Matrix& values, const Vector& taps) {
  Matrix found = values;
  for (Index lag = 1; lag < std::min(taps.size(), values.cols()); ++lag)
    found.rightCols(values.cols() - lag) += taps(lag) * values.leftCols(values.cols() - lag);
  return found;
}

Matrix convolved_with_predictions(const Matrix& values, const Vector& taps) {
  const auto gaps = values.array().isNaN().eval();
  Matrix filled = gaps.select(0, values);
  for (Index round = 0; round < kLongestRun; ++round)
    filled = gaps.select(filled - convolved(filled, taps), filled);
  Matrix found = gaps.select(NAN, convolved(filled, taps));
  for (Index row = kLongestRun + 1; row < values.cols(); ++row) {
    const auto follows_long_run =
        gaps.middleCols(row - kLongestRun - 1, kLongestRun + 1).rowwise().all();
    found.col(row) = follows_long_run.select(NAN, found.col(row));
  }
  return found;
}

}  // namespace

Whitened whiten(const Rows& rows, const Survey& survey, const Matrix& design, bool centred,
                Monitor& monitor) {
  const Vector means = centred ? Vector::Zero(rows.n_nodes) : survey.mean;
  const Matrix series = probes_of(rows, survey, design, means, centred, monitor);
  const Index highest = std::min(kHighestOrder, series.rows() / kRowsPerOrder);
  const Autoregression filter = fit_autoregression(series, highest);
  const Index order = filter.taps.size() - 1;
  if (order < 0) {
    throw std::invalid_argument(
        "prewhiten needs runs of " + std::to_string(highest + 1) +
        " successive values, but missing values or rows of weight 0 break every such run. Leave "
        "out prewhiten, or fill in the missing values.");
  }
  const double whole = survey.presence.array().pow(static_cast<double>(order + 1)).mean();
  // A prediction would lack the confounds' effect, which the filtered design has.
  const bool predicts =
      design.cols() == 0 && order > 0 && survey.has_nan.any() &&
      survey.size() * whole * whole < kRowsPerNode * static_cast<double>(rows.n_nodes);
  const auto read = [given = rows.read, live = std::make_shared<Vector>(survey.weights), means,
                     taps = filter.taps, reach = order * (predicts ? kLongestRun + 1 : 1),
                     predicts](Span span, const Rows::Visitor& visitor) {
    const Index top = std::max<Index>(span.first - reach, 0);
    Matrix values;
    given({top, span.last}, [&](ConstView chunk) { values = chunk.colwise() - means; });
    for (Index row = top; row < span.last; ++row) {
      if ((*live)(row) == 0) values.col(row - top).setConstant(NAN);
    }
    values = predicts ? convolved_with_predictions(values, taps) : convolved(values, taps);
    visitor(values.rightCols(span.last - span.first).colwise() + means);
  };
  Vector weights = Vector::Zero(rows.count);
  for (Index row = order; row < rows.count; ++row) {
    if (survey.weights.segment(row - order, order + 1).minCoeff() > 0)
      weights(row) = survey.weights(row);
  }
  return {{rows.count, rows.n_nodes, read, {}},
          weights,
          filter.taps,
          filter.worth,
          convolved(design.transpose(), filter.taps).transpose()};
}

}  // namespace pgl::data
