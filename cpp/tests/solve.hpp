#pragma once

#include "fit/solver.hpp"

namespace pgl::tests {

// The same covariance stands for both parts of the rows.
inline fit::Solution solve_covariance(const Matrix& covariance, double n_samples,
                                      const fit::Settings& settings, Monitor& monitor) {
  data::Source source = data::source_of(covariance, n_samples, monitor);
  source.halves = [&] { return std::pair(&source, &source); };
  return fit::solve(source, source, settings, monitor);
}

}  // namespace pgl::tests
