#include "predict/row_model.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "graph/series.hpp"
#include "linalg/dense.hpp"

namespace pgl::predict {
namespace {

using linalg::Op;

// Added to the confounds' correlations, which are singular for the levels of a category.
constexpr double kConfoundRidge = 1e-6;
// The series that stands for the root of a filter has this relative error, or this many terms.
constexpr double kRootError = 1e-3;
constexpr Index kRootTerms = 512;

Matrix product(ConstView a, Op op_b, ConstView b) {
  return linalg::product_of<double>(Op::plain, a, op_b, b);
}

// A simulated variance needs only the noise's covariance, and signs are the cheapest noise.
Matrix random_signs(Index rows, Index columns, std::mt19937_64& random) {
  Matrix signs(rows, columns);
  std::uint64_t bits = 0;
  for (Index k = 0; k < signs.size(); ++k, bits >>= 1) {
    if (k % 64 == 0) bits = random();
    signs(k) = 2 * static_cast<double>(bits & 1) - 1;
  }
  return signs;
}

}  // namespace

void factor_or_refuse(View matrix) {
  if (!linalg::cholesky(matrix)) {
    throw std::invalid_argument(
        "The model's covariance is singular. Drop columns that can be computed from others, and "
        "fit again.");
  }
}

RowModel::RowModel(ConstView precision) : n_nodes_(precision.rows()), dense_(precision) {}

RowModel::RowModel(Polynomial model, Monitor& monitor)
    : n_nodes_(model.scales.size()), model_(std::move(model)) {
  precision_ = std::make_unique<Precision>(model_.graph, model_.laplacian, model_.filter,
                                           model_.scales, model_.loadings, monitor);
  if (model_.filter.side == Side::covariance && !model_.is_blended)
    covariance_ = series(model_.filter.coefficients, model_.scales.cwiseInverse(), monitor);
}

std::unique_ptr<Precision> RowModel::series(Vector coefficients, const Vector& scales,
                                            Monitor& monitor) const {
  Filter filter = model_.filter;
  filter.side = Side::precision;
  filter.coefficients = std::move(coefficients);
  return std::make_unique<Precision>(model_.graph, model_.laplacian, std::move(filter), scales,
                                     Matrix(n_nodes_, 0), monitor);
}

void RowModel::join(Matrix slopes, Matrix moments) {
  if (slopes.cols() != n_nodes_ || moments.rows() != slopes.rows() ||
      moments.cols() != slopes.rows())
    throw std::invalid_argument("The confounds' slopes and moments do not match the nodes.");
  for (double& variance : moments.diagonal())
    variance += kConfoundRidge * (variance > 0 ? variance : 1);
  factor_or_refuse(moments);
  whitener_.setIdentity(moments.rows(), moments.rows());
  linalg::solve_lower(Op::plain, moments, whitener_);
  slopes_ = std::move(slopes);
}

Matrix RowModel::nodes_times(ConstView rows, Monitor& monitor) const {
  return dense_ ? product(rows, Op::plain, *dense_) : precision_->times(rows, monitor);
}

Matrix RowModel::joined(Matrix pulls, ConstView standard) const {
  if (size() == n_nodes_) return pulls;
  Matrix both(pulls.rows(), size());
  both << pulls, product(standard, Op::plain, whitener_) - product(pulls, Op::transposed, slopes_);
  return both;
}

Matrix RowModel::times(ConstView rows, Monitor& monitor) const {
  if (size() == n_nodes_) return nodes_times(rows, monitor);
  const auto confounds = rows.rightCols(slopes_.rows());
  const Matrix errors = rows.leftCols(n_nodes_) - product(confounds, Op::plain, slopes_);
  return joined(nodes_times(errors, monitor), product(confounds, Op::transposed, whitener_));
}

Matrix RowModel::rows_of(const Places& columns, Monitor& monitor) const {
  const auto count = static_cast<Index>(columns.size());
  const auto nodes = std::lower_bound(columns.begin(), columns.end(), n_nodes_);
  const Index looked_up = dense_ ? nodes - columns.begin() : 0;
  Matrix units = Matrix::Zero(count - looked_up, size());
  for (Index k = looked_up; k < count; ++k) units(k - looked_up, columns[k]) = 1;
  if (looked_up == 0) return times(units, monitor);
  Matrix rows(count, size());
  rows.topRows(looked_up) = joined((*dense_)(Places(columns.begin(), nodes), Eigen::all),
                                   Matrix::Zero(looked_up, slopes_.rows()));
  rows.bottomRows(units.rows()) = times(units, monitor);
  return rows;
}

Vector RowModel::with_confounds(const Vector& diagonal, Monitor& monitor) const {
  Places confounds(slopes_.rows());
  std::iota(confounds.begin(), confounds.end(), n_nodes_);
  Vector both(size());
  both << diagonal, rows_of(confounds, monitor).rightCols(slopes_.rows()).diagonal();
  return both;
}

Vector RowModel::diagonal(Monitor& monitor) {
  if (diagonal_.size() == 0)
    diagonal_ = dense_ ? Vector(dense_->diagonal()) : precision_->diagonal(monitor);
  return with_confounds(diagonal_, monitor);
}

Vector RowModel::rough_diagonal(Monitor& monitor) const {
  if (dense_) return with_confounds(dense_->diagonal(), monitor);
  const double typical = model_.filter.response.cwiseInverse().mean();
  return with_confounds(typical * model_.scales.cwiseAbs2().cwiseInverse(), monitor);
}

Matrix RowModel::draw(Index count, std::mt19937_64& random, Monitor& monitor) {
  const Matrix signs = random_signs(count, n_nodes_, random);
  const Matrix standard = random_signs(count, slopes_.rows(), random);
  if (dense_) {
    if (dense_root_.size() == 0) {
      factor_or_refuse(dense_root_ = *dense_);
      dense_root_.triangularView<Eigen::StrictlyUpper>().setZero();
    }
    return joined(product(signs, Op::transposed, dense_root_), standard);
  }
  if (!filter_root_) {
    const auto roots = [&filter = model_.filter](const Eigen::ArrayXd& points) -> Eigen::ArrayXd {
      const double power = filter.side == Side::covariance ? 0.5 : -0.5;
      return series_at(filter.coefficients, points).abs().pow(power);
    };
    filter_root_ =
        series(series_of(roots, kRootError, kRootTerms), Vector::Ones(n_nodes_), monitor);
  }
  Matrix rows = filter_root_->times(signs, monitor) * model_.scales.asDiagonal();
  linalg::multiply(Op::plain, random_signs(count, model_.loadings.cols(), random), Op::transposed,
                   model_.loadings, rows, 1, 1);
  return joined(nodes_times(rows, monitor), standard);
}

bool RowModel::prefers_covariance() const { return covariance_ && size() == n_nodes_; }

Matrix RowModel::covariance_times(ConstView rows, Monitor& monitor) const {
  Matrix found = covariance_->times(rows, monitor);
  if (model_.loadings.cols() == 0) return found;
  linalg::multiply(Op::plain, product(rows, Op::plain, model_.loadings), Op::transposed,
                   model_.loadings, found, 1, 1);
  return found;
}

Vector RowModel::rough_variances() const {
  return model_.filter.response.mean() * model_.scales.cwiseAbs2();
}

}  // namespace pgl::predict
