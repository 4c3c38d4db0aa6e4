#include "data/dataset.hpp"

#include "linalg/memory.hpp"
#include "linalg/ordered.hpp"

namespace pgl::data {

double Dataset::n_samples() const {
  return std::max(source_->root->n_samples - static_cast<double>(n_factors()), 1.0);
}

const Floats& Dataset::values() const { return rest_ ? rest_->values : source_->root->values; }

Matrix Dataset::correlations() const {
  // The loadings have single precision, and must not explain a variance whole.
  constexpr double kLeftOver = 1e-4;
  const std::vector<Index>& nodes = source_->root->nodes;
  const Vector inverses = deviations().cwiseInverse();
  const Matrix& covariance = source_->covariance();
  Matrix found(size(), size());
  linalg::parallel_for(size(), size(), [&](Index j) {
    for (Index i = 0; i < size(); ++i)
      found(i, j) = covariance(nodes[i], nodes[j]) * (inverses(i) * inverses(j));
  });
  if (!rest_) return found;
  linalg::add_lower_gram(linalg::Op::plain, rest_->loadings, found, kLeftOver - 1);
  linalg::mirror_lower(found);
  return found;
}

Floats Dataset::values_of(const Source& part) const {
  const Root& own = *part.root;
  const std::vector<Index> places = own.places();
  Floats found(own.depth(), size());
  for (Index j = 0; j < size(); ++j) {
    const Index place = places[source_->root->nodes[j]];
    found.col(j) =
        static_cast<float>(own.deviations(place) / deviations()(j)) * own.values.col(place);
  }
  return found;
}

// A direction u of size μ has the loadings √(1 − 1/μ) Zᵀu, and keeps the share 1/μ of its variance.
Dataset Dataset::without(const Factors& factors, Monitor& monitor) const {
  using linalg::Op;
  Dataset found = whole();
  if (factors.count() == 0) return found;
  const Floats& root = found.values();
  Rest rest{linalg::large_matrix<float>(root.rows(), size()), Matrix(size(), factors.count()),
            factors.sizes};
  const Eigen::ArrayXd kept = factors.sizes.array().inverse();
  const Eigen::VectorXf taken = (1 - kept.sqrt()).cast<float>();
  constexpr Index kColumnsPerPoll = 16'384;
  for (Index first = 0; first < size(); first += kColumnsPerPoll) {
    monitor.poll();
    const Index width = std::min(kColumnsPerPoll, size() - first);
    auto columns = rest.values.middleCols(first, width);
    columns = root.middleCols(first, width);
    Floats scores(factors.count(), width);
    linalg::ordered::multiply(Op::transposed, factors.directions, Op::plain, columns, scores);
    rest.loadings.middleRows(first, width) = scores.transpose().cast<double>();
    scores = taken.asDiagonal() * scores;
    linalg::ordered::multiply(Op::plain, factors.directions, Op::plain, scores, columns, -1, 1);
  }
  for (Index k = 0; k < factors.count(); ++k)
    rest.loadings.col(k) *= std::copysign(std::sqrt(1 - kept(k)), rest.loadings.col(k).sum());
  found.rest_ = std::make_shared<const Rest>(std::move(rest));
  return found;
}

}  // namespace pgl::data
