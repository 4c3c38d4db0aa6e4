#pragma once

#include <functional>
#include <utility>

#include "moments/root.hpp"

namespace pgl::scoring {

// The data in several forms. Each is made when a step first asks for it, and outlives the fit.
struct Data {
  Index n_nodes = 0;
  double n_samples = 0;
  bool dense_fits = true;  // there is memory for the dense steps
  std::function<const moments::Root&()> root;
  std::function<Eigen::Ref<const Matrix>()> covariance;
  // Where there are rows: the first four fifths of them, and the rest.
  std::function<std::pair<const moments::Root*, const moments::Root*>()> split;
};

}  // namespace pgl::scoring
