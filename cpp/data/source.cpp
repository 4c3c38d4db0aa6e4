#include "data/source.hpp"

#include "data/by_column.hpp"
#include "data/estimate.hpp"
#include "linalg/dense.hpp"

namespace pgl::data {
namespace {

// With fewer samples than this, a half of them says nothing about the other.
constexpr double kFewestToSplit = 8;
// A column that varies in only one half keeps this share of its variance in the other.
constexpr double kLeastVariance = 0.01;

// A function that computes its value on the first call. Its copies share that value.
template <class Make>
auto cached(Make make) {
  using Value = decltype(make());
  return [make, value = std::make_shared<std::optional<Value>>()]() -> const Value& {
    if (!*value) *value = make();
    return **value;
  };
}

template <class Make>
auto cached_halves(Make make) {
  return [both = cached(make)] { return std::pair(&both().first, &both().second); };
}

// The row that cuts the weight most nearly in half, with some weight on either side. The halves are
// contiguous, so that those of a time series do not leak into each other.
Index middle_of(const Vector& weights) {
  const double half = weights.sum() / 2;
  double before = 0;
  Index cut = 0;
  for (Index row = 0; row < weights.size(); ++row) {
    if (weights(row) == 0) continue;
    cut = row;
    if (before > 0 && before + weights(row) / 2 >= half * (1 - 1e-12)) break;
    before += weights(row);
  }
  return cut;
}

// Sets the effective sample size, and returns the degrees of freedom.
double count_samples(Reduced& into, double effective, const Rows& rows, bool centred) {
  // Rounded, so that equal weights give the number of rows.
  into.effective_samples =
      std::min(std::max(std::round(effective * 1e4) / 1e4, 2.0), static_cast<double>(rows.count));
  return into.effective_samples - (centred ? 0 : 1);
}

Rows part_of(const Rows& rows, Span span) {
  Rows part{span.last - span.first, rows.n_nodes, {}, {}, 0};
  const auto moved = [top = span.first](Span own) { return Span{top + own.first, top + own.last}; };
  part.read = [read = rows.read, moved](Span own, const auto& visitor) {
    read(moved(own), visitor);
  };
  if (!rows.read_sparse) return part;
  part.n_stored = rows.n_stored / rows.count * part.count + rows.count;
  part.read_sparse = [read = rows.read_sparse, moved](Span own, const auto& visitor) {
    read(moved(own), [&](SparseChunk chunk) {
      chunk.span = own;
      visitor(chunk);
    });
  };
  return part;
}

// Reads the rows once more, in double precision.
Matrix covariance_of(const Rows& rows, const Standardisation& standard, Monitor& monitor) {
  const auto units = standard.deviations.asDiagonal();
  if (rows.read_sparse) return units * standardised_gram(rows, standard, monitor) * units;
  Matrix sums = Matrix::Zero(rows.n_nodes, rows.n_nodes);
  const Eigen::ArrayXd factors = standard.deviations.cwiseQuotient(standard.scales);
  for_each_chunk(rows, rows.all(), monitor, [&](Index first, Matrix& chunk) {
    for (Index row = 0; row < chunk.cols(); ++row) {
      auto values = chunk.col(row).array();
      const double root = std::sqrt(standard.weights(first + row));
      // A row without weight may hold anything.
      if (root == 0) values = standard.means;
      values = values.isNaN().select(0, (values - standard.means.array()) * factors * root);
    }
    linalg::add_lower_gram(linalg::Op::plain, chunk, sums);
  });
  linalg::mirror_lower(sums);
  return sums;
}

Source of_rows(const Rows& rows, Standardisation standard, double n_samples, Monitor& monitor) {
  standard.weights /= standard.weights.sum();
  return {std::make_shared<Root>(root_of_rows(rows, standard, n_samples, monitor)),
          cached([rows, standard, &monitor] { return covariance_of(rows, standard, monitor); }),
          {},
          rows,
          standard};
}

}  // namespace

Source source_of(Matrix covariance, double n_samples, Monitor& monitor) {
  const auto held = std::make_shared<const Matrix>(std::move(covariance));
  return {std::make_shared<Root>(root_of_covariance(*held, n_samples, monitor)),
          [held]() -> const Matrix& { return *held; }};
}

Reduced reduce_to_covariance(const Rows& rows, const Survey& survey, ConstView pairs,
                             Settings settings, double worth, Monitor& monitor) {
  const auto estimate = std::make_shared<const Estimate>(rows, survey, pairs, settings, monitor);
  Reduced found;
  found.collapsed = estimate->collapsed;
  if (found.collapsed.any()) return found;
  const double dof =
      count_samples(found, worth * estimate->effective_samples, rows, settings.centred);
  static_cast<Source&>(found) = source_of(estimate->covariance, dof, monitor);
  found.location = estimate->location;
  found.tail_dof = estimate->tail_dof;
  found.status = estimate->status;
  // Student's t has already taken the weight from any row that could carry an edge.
  if (!settings.heavy_tails) {
    found.rows = rows;
    found.standard = estimate_by_column(rows, survey, settings, monitor).standard;
  }
  if (dof < kFewestToSplit) return found;
  const Index cut = middle_of(survey.weights);
  const double share = survey.weights.tail(rows.count - cut).sum();
  found.halves = cached_halves([estimate, cut, share, dof, end = rows.count, &monitor] {
    const auto half = [&](const Matrix& part, double own) {
      Matrix covariance = part / own;
      covariance.diagonal() =
          covariance.diagonal().cwiseMax(kLeastVariance * estimate->covariance.diagonal());
      return source_of(std::move(covariance), own * dof, monitor);
    };
    const Matrix later = estimate->part({cut, end}, monitor);
    return std::pair(half(estimate->covariance - later, 1 - share), half(later, share));
  });
  return found;
}

Reduced reduce_by_column(const Rows& rows, const Survey& survey, Settings settings, double worth,
                         Monitor& monitor) {
  const ColumnEstimate estimate = estimate_by_column(rows, survey, settings, monitor);
  Reduced found;
  found.collapsed = estimate.collapsed;
  if (found.collapsed.any()) return found;
  const double dof =
      count_samples(found, worth * estimate.effective_samples, rows, settings.centred);
  static_cast<Source&>(found) = of_rows(rows, estimate.standard, dof, monitor);
  found.location = estimate.standard.means;
  found.tail_dof = estimate.tail_dof;
  if (dof < kFewestToSplit) return found;
  found.halves = cached_halves([rows, whole = found.standard, dof, &monitor] {
    const auto half = [&](Span span) {
      Standardisation own = whole;
      own.weights = whole.weights.segment(span.first, span.last - span.first);
      const double n_samples = std::max(own.weights.sum() * dof, 1.0);
      return of_rows(part_of(rows, span), std::move(own), n_samples, monitor);
    };
    const Index cut = middle_of(whole.weights);
    return std::pair(half({0, cut}), half({cut, rows.count}));
  });
  return found;
}

}  // namespace pgl::data
