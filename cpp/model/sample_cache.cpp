#include "model/sample_cache.hpp"

#include <cmath>

namespace pgl::scoring {

const Sample& SampleCache::in_units(const Vector& units) {
  if (!sample_ || sample_->units != units) {
    sample_.reset();
    sample_ = std::make_unique<Sample>(covariance_, n_samples_, units, solver_);
  }
  return *sample_;
}

const Sample& SampleCache::rebased(const Vector& units, Model& model) {
  // Smaller scales than this do not repay a new decomposition.
  constexpr double kWorthRebasing = 0.1;
  if (!model.scaled() || model.log_scales.cwiseAbs().maxCoeff() < kWorthRebasing) {
    return in_units(units);
  }
  const Vector moved = units.array() * model.log_scales.array().exp();
  model.log_scales.setZero();
  return in_units(moved);
}

Vector SampleCache::common_units() const {
  return Vector::Constant(size(),
                          deviations().hypotNorm() / std::sqrt(static_cast<double>(size())));
}

}  // namespace pgl::scoring
