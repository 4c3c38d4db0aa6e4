#include "dense/sample.hpp"

#include <atomic>
#include <utility>

namespace pgl::dense {
namespace {

std::atomic<std::uint64_t> samples_made{0};

}  // namespace

Sample::Sample(ConstView covariance, double samples, Vector node_units, linalg::Eigensolver& solver)
    : identity(++samples_made), n_samples(samples), units(std::move(node_units)) {
  const Vector inverse = units.cwiseInverse();
  vectors = inverse.asDiagonal() * covariance * inverse.asDiagonal();
  solver.decompose(vectors, spectrum);
  const double least = kRounding * spectrum(size() - 1);
  rank = (spectrum.array() > least).count();
  median = spectrum(size() - 1 - rank / 2);
  if (rank < size()) spectrum = spectrum.cwiseMax(least).array() + kSingularRidge * median;
  spectrum.array() += std::max(0.0, spectrum(size() - 1) / kWorstCondition - spectrum(0));
}

Vector Sample::softened(Side side, double softness) const {
  // Without ample samples a ridge would mostly hide noise, and so favour its own side.
  if (!ample()) return spectrum;
  if (side == Side::covariance) return spectrum.array() + softness * median;
  if (side == Side::precision) return (spectrum.array().inverse() + softness / median).inverse();
  return spectrum;
}

}  // namespace pgl::dense
