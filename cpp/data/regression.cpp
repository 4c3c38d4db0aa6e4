#include "data/regression.hpp"

#include <memory>
#include <stdexcept>
#include <string>

#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"

namespace pgl::data {
namespace {

using linalg::Op;

// Smaller singular values of the standardised confounds are rounding, in single precision too.
constexpr double kDependent = 1e-6;

Matrix product(Op op_a, ConstView a, Op op_b, ConstView b) {
  if (a.size() > 0 && b.size() > 0) return linalg::product_of<double>(op_a, a, op_b, b);
  return Matrix::Zero(op_a == Op::plain ? a.rows() : a.cols(),
                      op_b == Op::plain ? b.cols() : b.rows());
}

// T with Tᵀ G T = I, over the eigenvalues of G above this share of the largest.
Matrix inverse_root(Matrix gram, double least) {
  if (gram.size() == 0) return gram;
  Vector values(gram.rows());
  linalg::Eigensolver(gram.rows()).decompose(gram, values);
  const Index kept = (values.array() > least * std::max(values.maxCoeff(), least)).count();
  return gram.rightCols(kept) * values.tail(kept).cwiseSqrt().cwiseInverse().asDiagonal();
}

// Solves a column's own normal equations: those of all rows, less its missing rows. `products` are
// with its offsets from the mean of the values that are there, so the constant's product is 0.
Vector slopes_with_gaps(const Matrix& basis, const Vector& weights, const std::vector<Index>& gaps,
                        const Vector& products, bool centred) {
  const Index width = basis.cols() + (centred ? 0 : 1);
  Matrix lost = Matrix::Ones(static_cast<Index>(gaps.size()), width);
  lost.leftCols(basis.cols()) = basis(gaps, Eigen::all);
  lost.array().colwise() *= weights(gaps).array().sqrt();
  const Matrix gram =
      Matrix::Identity(width, width) - product(Op::transposed, lost, Op::plain, lost);
  const Matrix root = inverse_root(gram, std::pow(kDependent, 1.5)).topRows(basis.cols());
  return root.lazyProduct(Vector(root.transpose().lazyProduct(products)));
}

}  // namespace

Basis::Basis(const Matrix& design, const Vector& weights, bool centred)
    : columns(design), origin(Vector::Zero(design.cols())) {
  const auto is_live = weights.array() > 0;
  Index first = 0;
  weights.maxCoeff(&first);
  Vector scales(design.cols());
  for (Index k = 0; k < design.cols(); ++k) {
    auto own = columns.col(k).array();
    // From a row of its own first, so that a constant becomes exactly 0.
    const double start = centred ? 0 : own(first);
    own = is_live.select(own - start, 0);
    const double mean = centred ? 0 : weights.dot(own.matrix());
    own = is_live.select(own - mean, 0);
    origin(k) = start + mean;
    const double spread = Vector(own * weights.array().sqrt()).stableNorm();
    scales(k) = spread > 0 ? 1 / spread : 0;
    own *= scales(k);
  }
  turn = scales.asDiagonal();
  // The second round mends what the first loses by squaring the condition number.
  for (int round = 0; round < 2; ++round) {
    const Matrix weighted = weights.asDiagonal() * columns;
    const Matrix root = inverse_root(product(Op::transposed, weighted, Op::plain, columns),
                                     kDependent * kDependent);
    columns = product(Op::plain, columns, Op::plain, root);
    turn = product(Op::plain, turn, Op::plain, root);
  }
}

Flags lone_rows(const Matrix& design, const Vector& weights, bool centred) {
  const Eigen::ArrayXd lengths = Basis(design, weights, centred).columns.rowwise().squaredNorm();
  Flags is_lone = weights.array() * (lengths + (centred ? 0 : 1)) > 1 - kDependent;
  if ((weights.array() > 0 && !is_lone).count() < 2) is_lone.setConstant(false);
  return is_lone;
}

Residuals regress_out(const Rows& rows, const Survey& survey, const Matrix& design, bool centred,
                      Monitor& monitor) {
  const auto basis = std::make_shared<const Basis>(design, survey.weights, centred);
  const Index width = basis->columns.cols();
  const double free = survey.size() - (centred ? 0 : 1);
  const double left = free - static_cast<double>(width);
  if (left < 1 - 1e-6) {
    throw std::invalid_argument("The confounds take " + std::to_string(width) +
                                " degrees of freedom, and the rows of X " + "have only " +
                                std::to_string(std::lround(free)) +
                                ". Use fewer confounds, or merge the levels of a categorical one.");
  }
  const Vector means = centred ? Vector::Zero(rows.n_nodes) : survey.mean;
  const auto slopes = std::make_shared<Matrix>(Matrix::Zero(rows.n_nodes, width));
  std::vector<std::vector<Index>> gaps(rows.n_nodes);
  for_each_chunk(rows, rows.all(), monitor, [&](Index first, Matrix& chunk) {
    for (Index row = 0; row < chunk.cols(); ++row) {
      const double weight = survey.weights(first + row);
      for (Index node = 0; node < chunk.rows(); ++node) {
        double& value = chunk(node, row);
        if (weight > 0 && std::isnan(value)) gaps[node].push_back(first + row);
        value = weight > 0 && !std::isnan(value) ? weight * (value - means(node)) : 0;
      }
    }
    *slopes += product(Op::plain, chunk, Op::plain, basis->columns.middleRows(first, chunk.cols()));
  });
  for (Index node = 0; node < rows.n_nodes && width > 0; ++node) {
    if (gaps[node].empty()) continue;
    monitor.poll();
    slopes->row(node) =
        slopes_with_gaps(basis->columns, survey.weights, gaps[node], slopes->row(node), centred);
  }
  const auto read = [given = rows.read, basis, slopes, means, factor = std::sqrt(free / left)](
                        Span span, const Rows::Visitor& visitor) {
    Matrix own = product(Op::plain, *slopes, Op::transposed,
                         basis->columns.middleRows(span.first, span.last - span.first));
    given(span, [&](ConstView chunk) {
      own = (factor * ((chunk.colwise() - means) - own)).colwise() + means;
    });
    visitor(own);
  };
  return {{rows.count, rows.n_nodes, read, {}},
          1 - static_cast<double>(width) / survey.size(),
          basis->origin,
          product(Op::plain, basis->turn, Op::transposed, *slopes)};
}

}  // namespace pgl::data
