#pragma once

#include <memory>

#include "dense/sample.hpp"

namespace pgl::dense {

// The covariance in whatever units are asked for. It keeps one decomposition at a time,
// as each takes N² numbers.
class SampleCache {
 public:
  SampleCache(ConstView covariance, double n_samples, linalg::Eigensolver& solver)
      : covariance_(covariance), n_samples_(n_samples), solver_(solver) {}

  // Valid until other units are asked for.
  const Sample& in_units(const Vector& units);

  // Takes the model's scales into the units, where softening treats all nodes alike.
  const Sample& rebased(const Vector& units, Model& model);

  // One unit for all nodes: the root mean variance.
  [[nodiscard]] Vector common_units() const;
  [[nodiscard]] Vector deviations() const { return covariance_.diagonal().cwiseSqrt(); }
  [[nodiscard]] Index size() const { return covariance_.rows(); }
  [[nodiscard]] double n_samples() const { return n_samples_; }

 private:
  Eigen::Ref<const Matrix> covariance_;
  double n_samples_;
  linalg::Eigensolver& solver_;
  std::unique_ptr<Sample> sample_;
};

}  // namespace pgl::dense
