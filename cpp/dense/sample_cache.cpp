#include "dense/sample_cache.hpp"

#include <cmath>

namespace pgl::dense {

const Sample& SampleCache::in_units(const Vector& units) {
  if (!sample_ || sample_->units != units) {
    sample_.reset();
    sample_ = std::make_unique<Sample>(covariance_, n_samples_, units, solver_);
  }
  return *sample_;
}

const Sample& SampleCache::rebased(const Vector& units, Model& model) {
  // Scales that differ by less than the softening does do not repay a new decomposition.
  if (!model.scaled() || model.log_scales.cwiseAbs().maxCoeff() < kSoftness) {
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

}  // namespace pgl::dense
