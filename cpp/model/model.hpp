#pragma once

#include <cstdint>

#include "model/graph.hpp"

namespace pgl::scoring {

// Which of Σ, Σ⁻¹ and log Σ is the polynomial p(S).
enum class Side : std::uint8_t { covariance, precision, log };

// The highest degree chosen unasked: the square of a quartic filter.
constexpr int kHighestDegree = 8;

struct Family {
  Side side = Side::precision;
  int degree = 1;

  bool operator==(const Family& other) const {
    return side == other.side && degree == other.degree;
  }
};

// Σ = D f(S) D. The filter f is not stored: it is fitted anew wherever the model is evaluated.
struct Model {
  Graph graph;
  Family family;
  Vector log_scales;  // log diag(D), or empty for D = I

  [[nodiscard]] bool scaled() const { return log_scales.size() > 0; }
  [[nodiscard]] double edges() const { return static_cast<double>(graph.size()); }
};

}  // namespace pgl::scoring
