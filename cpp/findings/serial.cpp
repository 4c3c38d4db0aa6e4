#include "findings/serial.hpp"

#include <algorithm>
#include <cmath>

namespace pgl::findings {
namespace {

// So many columns stand for all, in each of two sets, over so many rows.
constexpr Index kProbes = 12;
constexpr Index kStretch = 384;
constexpr Index kLags = 12;  // a week of days, or a year of months
constexpr Index kMostFactors = 16;
// A lag counts if its correlation is this many standard errors from zero.
constexpr double kClearLag = 4;
constexpr double kPersistent = 0.5;
// R (1 − ρ) stays under this in 99 of 100 random walks (Dickey and Fuller).
constexpr double kWalkBar = 21;

struct Stretch {
  Matrix own;         // a row for each probe, and a column for each row of the data
  Matrix neighbours;  // the weighted sum of each probe's
  Matrix factors;     // scores
};

Stretch read_stretch(const StandardRows& data, Index first, const std::vector<Index>& probes,
                     const Graph& graph, ConstView loadings, Monitor& monitor) {
  const auto n_probes = static_cast<Index>(probes.size());
  std::vector<bool> is_probe(data.rows.n_nodes);
  for (const Index node : probes) is_probe[node] = true;
  Graph links;  // from a probe's place to a node
  for (const Edge& edge : graph) {
    if (!is_probe[edge.a] && !is_probe[edge.b]) continue;
    for (Index p = 0; p < n_probes; ++p) {
      if (probes[p] == edge.a) links.push_back({p, edge.b, edge.weight});
      if (probes[p] == edge.b) links.push_back({p, edge.a, edge.weight});
    }
  }
  const Matrix directions =
      data.scale.asDiagonal() * loadings.leftCols(std::min(loadings.cols(), kMostFactors));
  const Index size = std::min(kStretch, data.rows.count - first);
  Stretch found{Matrix::Zero(n_probes, size), Matrix::Zero(n_probes, size),
                Matrix::Zero(directions.cols(), size)};
  Vector z(data.rows.n_nodes);
  data::for_each_view(data.rows, {first, first + size}, monitor, [&](Index top, ConstView chunk) {
    for (Index k = 0; k < chunk.cols(); ++k) {
      if (!data.counts(top + k)) continue;
      z = (chunk.col(k) - data.origin).cwiseProduct(data.scale);
      if (std::isnan(z.sum())) z = z.array().isNaN().select(0, z);
      const Index t = top + k - first;
      for (Index p = 0; p < n_probes; ++p) found.own(p, t) = z(probes[p]);
      for (const Edge& link : links) found.neighbours(link.a, t) += link.weight * z(link.b);
      for (Index f = 0; f < directions.cols(); ++f) found.factors(f, t) = directions.col(f).dot(z);
    }
  });
  for (Matrix* part : {&found.own, &found.neighbours, &found.factors}) {
    part->colwise() -= part->rowwise().mean().eval();
  }
  return found;
}

// Of length 1, or 0.
Matrix residuals_of(Stretch stretch) {
  Matrix& own = stretch.own;
  for (Index f = 0; f < stretch.factors.rows(); ++f) {
    const Vector unit = stretch.factors.row(f).normalized();
    for (Matrix* part : {&own, &stretch.neighbours, &stretch.factors}) {
      *part -= (*part * unit).eval() * unit.transpose();
    }
  }
  const auto inverse = [](const Vector& sums) {
    return (sums.array() > 0).select(sums.cwiseInverse(), 0).eval();
  };
  const Vector slopes = own.cwiseProduct(stretch.neighbours)
                            .rowwise()
                            .sum()
                            .cwiseProduct(inverse(stretch.neighbours.rowwise().squaredNorm()));
  own -= slopes.asDiagonal() * stretch.neighbours;
  return inverse(own.rowwise().norm()).asDiagonal() * own;
}

// Bartlett's 1 + 2 Σ ρ², over the lags at which the probes' mean correlation stands out.
double inflation_of(ConstView residuals) {
  const Index size = residuals.cols();
  double inflation = 1;
  for (Index lag = 1; lag <= std::min(kLags, size / 4); ++lag) {
    // Taking out the mean makes rows a little unlike.
    const auto count = static_cast<double>(size), probes = static_cast<double>(residuals.rows());
    double sum = 0, squares = 0;
    for (Index t = lag; t < size; ++t) {
      const double product =
          residuals.col(t).dot(residuals.col(t - lag)) / probes + 1 / (count * count);
      sum += product;
      squares += product * product;
    }
    if (sum * sum > kClearLag * kClearLag * squares) inflation += 2 * sum * sum;
  }
  return inflation;
}

Vector persistence_of(ConstView series) {
  const Index pairs = series.cols() - 1;
  const Vector products =
      series.leftCols(pairs).cwiseProduct(series.rightCols(pairs)).rowwise().sum();
  return products.array() / series.rowwise().squaredNorm().array().max(1e-300);
}

}  // namespace

Dependence dependence(const StandardRows& data, const Scan& scan, const Graph& graph,
                      ConstView loadings, Monitor& monitor) {
  Dependence found;
  if (scan.count < kLags) return found;
  const Index n = data.rows.n_nodes;
  const auto count = static_cast<double>(scan.count);
  const double by_chance = (std::sqrt(2 * std::log(static_cast<double>(n))) + 2) / std::sqrt(count);
  std::vector<Index> suspects;
  for (Index i = 0; i < n; ++i) {
    if (scan.persistence(i) > std::max(kPersistent, by_chance)) suspects.push_back(i);
  }
  std::vector<Index> probes = spread_over(n, kProbes);
  const auto n_usual = static_cast<Index>(probes.size());
  for (const Index k : spread_over(static_cast<Index>(suspects.size()), kProbes)) {
    probes.push_back(suspects[k]);
  }
  const Stretch stretch =
      read_stretch(data, scan.panel.rows.front(), probes, graph, loadings, monitor);
  const Matrix residuals = residuals_of(stretch);
  found.inflation = inflation_of(residuals.topRows(n_usual));

  // It takes two such columns to make a false edge.
  const Index n_suspects = residuals.rows() - n_usual;
  if ((persistence_of(residuals.bottomRows(n_suspects)).array() > kPersistent).count() < 2) {
    return found;
  }
  found.persistent = suspects;
  // A walk's steps are unrelated, while those of a smooth signal are alike.
  const auto series = stretch.own.bottomRows(n_suspects);
  Matrix steps = series.rightCols(series.cols() - 1) - series.leftCols(series.cols() - 1);
  steps.colwise() -= steps.rowwise().mean().eval();
  if (std::abs(persistence_of(steps).mean()) > kPersistent / 2) return found;
  for (const Index i : suspects) {
    if (count * (1 - scan.persistence(i)) < kWalkBar) found.walks.push_back(i);
  }
  if (3 * found.walks.size() < 2 * suspects.size()) found.walks.clear();
  return found;
}

}  // namespace pgl::findings
