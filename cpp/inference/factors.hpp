// Common factors: directions in which the data varies far more than a graph model allows.
#pragma once

#include <optional>

#include "data/dataset.hpp"

namespace pgl::inference {

// The eigenvalues of a whitened covariance of n nodes, by their first two moments.
struct Whitened {
  Whitened(const Floats& inner_products, Index n_nodes, double samples);

  // Leaves out the eigenvalues of factors, each of which uses up a node and a row.
  [[nodiscard]] Whitened without(const Vector& sizes) const;

  [[nodiscard]] double mean() const { return trace / n; }
  // Their variance over their squared mean.
  [[nodiscard]] double spread() const { return n * squares / (trace * trace) - 1; }

  double n;
  double n_samples;
  double trace;
  double squares;
};

// From a model's inner products K of the whole root: as many as are wanted, or else as stand out.
data::Factors factors_of(const Floats& inner_products, const Whitened& spectrum,
                         std::optional<Index> wanted, bool has_edges, Monitor& monitor);

// A graph can pass a common cause on from node to node, so that nothing stands out beside it. These
// are the principal components of the correlations, down to a gap. Given a fewest number, it
// takes at most one more.
data::Factors principal_components(const data::Dataset& data, Index fewest, Monitor& monitor);

}  // namespace pgl::inference
