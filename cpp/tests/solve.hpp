#pragma once

#include "fit/solver.hpp"

namespace pgl::tests {

// The same covariance stands for both parts of the rows.
inline scoring::Solution solve_covariance(const Matrix& covariance, double n_samples,
                                          const scoring::Settings& settings, Monitor& monitor,
                                          bool dense_fits = true) {
  const moments::Root root = moments::root_of_covariance(covariance, n_samples, monitor);
  const scoring::Data data{covariance.rows(),
                           n_samples,
                           dense_fits,
                           [&]() -> const moments::Root& { return root; },
                           [&]() -> Eigen::Ref<const Matrix> { return covariance; },
                           [&] { return std::pair(&root, &root); }};
  return solve(data, settings, monitor);
}

}  // namespace pgl::tests
