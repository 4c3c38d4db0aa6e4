// How precisely matched moments know each parameter, for one row of data.
//
// With u_i the column a of D Sⁱ and v_j the column b of D Sʲ, the weight of (a, b) changes the
// covariance by Σ c_(i+j+1) (u_i v_jᵀ + v_j u_iᵀ), where c are the coefficients of p. The log scale
// of a changes it by Σ c_i (u_0 u_iᵀ + u_i u_0ᵀ). So all follows from the inner products of these
// few columns: the curvature from those under A, and the slope's variance from those under A C A.
#pragma once

#include "engine/information.hpp"

namespace pgl::engine {

struct NetInformation : Information {
  Matrix offsets;  // for each pair, the changes of its two log scales that best offset its weight's
};

struct Curvatures {
  // For any pairs, with all other parameters held, and without the products of u with v.
  [[nodiscard]] Information rough(const Graph& pairs) const;

  // For the pairs that the inner products were taken for. A weight's effect is taken net of its two
  // nodes' scales if they are free, as they could give them the same variances.
  [[nodiscard]] NetInformation net(const Graph& pairs, bool free_scales) const;

  [[nodiscard]] Vector of_log_scales() const;

  Index n_nodes;
  Vector coefficients;
  Matrix of_coefficients;  // their Hessian
  // As from MomentSums::grams.
  Matrix of_weighting;
  Matrix of_data;
};

}  // namespace pgl::engine
