#include "admm/reweighting.hpp"

namespace pgl::admm {
namespace {

// An edge of this share of its nodes' strongest pays nothing.
constexpr double kFreeShare = 0.2;

}  // namespace

Matrix l1_weights(const Matrix& graph) {
  const Vector peaks = graph.colwise().maxCoeff().cwiseSqrt();
  const auto shares = graph.array() / peaks.lazyProduct(peaks.transpose()).array();
  return (1 - shares / kFreeShare).max(0.0);
}

}  // namespace pgl::admm
