// The ways to make a start. Each enters what it makes into the multistart.
#pragma once

#include <functional>
#include <random>

#include "dense/implied_scales.hpp"
#include "dense/multistart.hpp"
#include "dense/starts.hpp"

namespace pgl::dense {

// Turns the covariance's eigenvalues into a guess of the graph's.
using Shape = std::function<Vector(const Vector&)>;

// σ to a power, or log σ for 0.
Shape power(double exponent);

// Whether another start is wanted. Those that enter several ask before each.
using Wanted = std::function<bool()>;

class StartMaker {
 public:
  StartMaker(SampleCache& cache, const Limits& limits, Multistart& multistart, Monitor& monitor);

  // Which models are allowed: those without node scales, and those with them.
  [[nodiscard]] bool plain() const { return plain_; }
  [[nodiscard]] bool scaled() const { return scaled_; }

  [[nodiscard]] bool standardised() const { return standardised_; }
  // Whether there is a sign that the columns have lost their common unit.
  [[nodiscard]] bool doubts_units() const {
    return scaled_ && (!plain_ || standardised_ || multistart_.leads_scaled());
  }

  void given(const Model& start);

  // The off-diagonal of ±C⁻¹ itself, which wins for a monotone filter and few samples.
  void inverse(bool with_scales);
  // The winner with node scales if it has none, and else without. Few rows cannot afford them.
  void other_scaling();

  void plain_search(const Shape& shape, const SearchPlan& plan);
  void scaled_search(const Shape& shape, const SearchPlan& plan);
  void implied_search(const ImpliedPlan& plan);
  void structural(const Shape& shape);

  // Other sparse graphs can commute with the true one, as a grid's diagonals do, and draw the
  // search to them. So this searches again, away from the latest plain find.
  void search_excluding_find(const Shape& shape, const SearchPlan& plan);

  // A search with drawn settings. The draws act on the spectrum, so relabelling changes nothing.
  void variation(int round, bool is_structural, const Wanted& wanted);

  // No edges but the required ones. It is the answer to noise.
  void without_edges();

 private:
  const Vector& partial_units();
  [[nodiscard]] Model model_in(const Vector& units, Graph graph, Family family = {}) const;
  [[nodiscard]] Graph within_rules(const Graph& graph) const;
  Floats spectral(const Vector& units, const Shape& shape);

  SampleCache& cache_;
  const GraphRules& rules_;
  Multistart& multistart_;
  Monitor& monitor_;
  Index n_;
  Vector common_;
  Vector partial_;
  Graph found_;
  bool plain_;
  bool scaled_;
  bool standardised_;
  int scaled_variations_ = 0;
  std::mt19937 random_;  // its sequence is fixed by the standard
};

}  // namespace pgl::dense
