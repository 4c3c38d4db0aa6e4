#include "data/imputer.hpp"

#include <algorithm>
#include <stdexcept>

#include "linalg/dense.hpp"

namespace pgl::data {

using linalg::Op;

void Imputer::open(Matrix& chunk) {
  absent_ = chunk.array().isNaN();
  chunk = absent_.select(0, chunk);
  pull_.resize(chunk.rows(), chunk.cols());
  linalg::multiply(Op::plain, precision_, Op::plain, chunk, pull_);
}

// False for a complete row. Runs of rows with the same gaps share one factor.
bool Imputer::move_to(Index row) {
  gaps_.clear();
  for (Index node = 0; node < absent_.rows(); ++node) {
    if (absent_(node, row)) gaps_.push_back(node);
  }
  if (gaps_.empty()) return false;
  if (gaps_ != block_.indices()) {
    monitor_.poll();
    if (!block_.factor(precision_, gaps_)) throw std::runtime_error("the gaps have no covariance");
  }
  shift_ = pull_(gaps_, row);
  linalg::solve_lower(Op::plain, block_.lower(), shift_);
  return true;
}

void Imputer::measure(Matrix& chunk, Eigen::Ref<Vector> distances, Eigen::Ref<Vector> counts) {
  open(chunk);
  for (Index row = 0; row < chunk.cols(); ++row) {
    const double explained = move_to(row) ? shift_.squaredNorm() : 0;
    distances(row) = std::max(chunk.col(row).dot(pull_.col(row)) - explained, 0.0);
    counts(row) = static_cast<double>(chunk.rows() - absent_.col(row).count());
  }
}

void Imputer::fill(Matrix& chunk, const Eigen::Ref<const Vector>& weights, Matrix& doubt) {
  if (!chunk.hasNaN()) return;
  open(chunk);
  for (Index row = 0; row < chunk.cols(); ++row) {
    if (!move_to(row)) continue;
    linalg::solve_lower(Op::transposed, block_.lower(), shift_);
    chunk(gaps_, row) = -shift_;
    block_.add_inverse(weights(row), doubt);
  }
}

}  // namespace pgl::data
