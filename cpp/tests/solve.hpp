#pragma once

#include "fit/solver.hpp"

namespace pgl::tests {

// The same covariance stands for both parts of the rows.
inline fit::Solution solve_covariance(const Matrix& covariance, double n_samples,
                                      const fit::Settings& settings, Monitor& monitor) {
  data::Source source;
  source.root =
      std::make_shared<data::Root>(data::root_of_covariance(covariance, n_samples, monitor));
  source.covariance = [&]() -> Eigen::Ref<const Matrix> { return covariance; };
  source.halves = [&] { return std::pair(&source, &source); };
  return fit::solve(source, settings, monitor);
}

}  // namespace pgl::tests
