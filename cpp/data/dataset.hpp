// The data as the default solver sees it: in standard units, with the nodes in the root's order,
// and perhaps with common factors taken out.
#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "data/source.hpp"

namespace pgl::data {

// Directions among the rows of a root, and the variance along each as a multiple of what a graph
// model expects. All sizes are at least 1.
struct Factors {
  Floats directions;
  Vector sizes;

  [[nodiscard]] Index count() const { return sizes.size(); }
  [[nodiscard]] Factors first(Index most) const {
    return {directions.leftCols(std::min(most, count())), sizes.head(std::min(most, count()))};
  }
};

// A value that is cheap to copy.
class Dataset {
 public:
  explicit Dataset(const Source& source) : source_(&source) {}

  [[nodiscard]] const Source& source() const { return *source_; }
  [[nodiscard]] Index size() const { return source_->root->size(); }
  // Each factor uses up one.
  [[nodiscard]] double n_samples() const;
  [[nodiscard]] const Vector& deviations() const { return source_->root->deviations; }

  // A root of the correlations less F Fᵀ, with a column for each node.
  [[nodiscard]] const Floats& values() const;
  // That of two columns of the root, which are shorter than 1 beside factors.
  [[nodiscard]] double correlation(Index a, Index b) const {
    const Floats& root = values();
    const auto product = [&](Index i, Index j) -> double {
      return linalg::dot(&root(0, i), &root(0, j), root.rows());
    };
    return product(a, b) / (rest_ ? std::sqrt(product(a, a) * product(b, b)) + 1e-30 : 1);
  }
  // The correlations less F Fᵀ, in double precision.
  [[nodiscard]] Matrix correlations() const;
  // The root of a part of the rows, in this dataset's units and order.
  [[nodiscard]] Floats values_of(const Source& part) const;

  // The data with no factor taken out, and that with just these, which refer to the whole.
  [[nodiscard]] Dataset whole() const { return Dataset(*source_); }
  [[nodiscard]] Dataset without(const Factors& factors, Monitor& monitor) const;

  [[nodiscard]] Index n_factors() const { return rest_ ? rest_->sizes.size() : 0; }
  // F, the most likely loadings beside the graph model, and the sizes of their factors.
  [[nodiscard]] Matrix loadings() const { return rest_ ? rest_->loadings : Matrix(size(), 0); }
  [[nodiscard]] Vector factor_sizes() const { return rest_ ? rest_->sizes : Vector(); }

  bool operator==(const Dataset& other) const {
    return source_ == other.source_ && rest_ == other.rest_;
  }

 private:
  struct Rest {
    Floats values;
    Matrix loadings;
    Vector sizes;
  };

  const Source* source_;
  std::shared_ptr<const Rest> rest_;
};

}  // namespace pgl::data
