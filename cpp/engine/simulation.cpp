#include "engine/simulation.hpp"

#include <random>

#include "linalg/median.hpp"

namespace pgl::engine {
namespace {

// Horner's rule in the Chebyshev basis, where 2 x T_k = T_(k+1) + T_|k−1|.
Vector chebyshev_series(const Vector& taps) {
  Vector series = Vector::Zero(taps.size());
  for (Index power = taps.size() - 1; power >= 0; --power) {
    Vector next = Vector::Unit(taps.size(), 0) * taps(power);
    for (Index k = 0; k + 1 < taps.size(); ++k) {
      next(k + 1) += series(k) / 2;
      next(std::abs(k - 1)) += series(k) / 2;
    }
    series = next;
  }
  return series;
}

}  // namespace

Vector Response::coefficients() const {
  Vector found = Vector::Zero(2 * taps.size() - 1);
  for (Index k = 0; k < taps.size(); ++k) found.segment(k, taps.size()) += taps(k) * taps;
  found(0) += noise;
  return found;
}

Eigen::ArrayXd Response::at(const Eigen::ArrayXd& eigenvalues) const {
  Eigen::ArrayXd values = Eigen::ArrayXd::Zero(eigenvalues.size());
  for (Index k = taps.size() - 1; k >= 0; --k) values = values * eigenvalues + taps(k);
  return values.square() + noise;
}

double CovarianceModel::typical_variance() const {
  return std::exp(-2 * linalg::median_of(log_scales));
}

Probes::Probes(const Graph& related, Index n, double wanted_rows, Index turn)
    : depth_(kLanes * std::lround(std::ceil(std::min(wanted_rows, 2.0 * static_cast<double>(n)) /
                                            static_cast<double>(kLanes)))) {
  const Shift pairs(related, n);
  std::mt19937 random(turn);
  const auto sign = [&] { return (random() & 1U) != 0 ? 1.0F : -1.0F; };
  std::vector<Index> last_barred(depth_, -1);
  for (Index a = 0; a < n; ++a) {
    for (Index s = pairs.starts[a]; s < pairs.starts[a + 1] && pairs.others[s] < a; ++s)
      last_barred[of_signal_[pairs.others[s]].row] = a;
    Index row = (a + turn * (a / depth_) * (depth_ / 3 + 1)) % depth_;
    for (Index tried = 0; tried < depth_ && last_barred[row] == a; ++tried)
      row = (row + 1) % depth_;
    of_signal_.push_back({row, sign()});
    of_noise_.push_back({(row + depth_ / 2) % depth_, sign()});
  }
}

StripSource Probes::white() const {
  return {depth_, [this](Index first, float* strip, float* /*spare*/) {
            linalg::parallel_for(static_cast<Index>(of_signal_.size()), kLanes, [&](Index a) {
              const auto lane = static_cast<int>(of_signal_[a].row - first);
              const float sign = of_signal_[a].sign;
              linalg::each_lane(
                  [&](Index l) { strip[a * kLanes + l] = static_cast<int>(l) == lane ? sign : 0; });
            });
          }};
}

StripSource Probes::simulated(const CovarianceModel& model, const Vector& sizes) const {
  const Vector scales = model.scales().cwiseProduct(sizes);
  StripSource signal = Chebyshev(model.graph, scales.size(), false, -1, 1)
                           .filtered(white(), chebyshev_series(model.response.taps), scales);
  const double deviation = std::sqrt(model.response.noise);
  if (deviation == 0) return signal;
  return {depth_, [this, signal, scales, deviation](Index first, float* strip, float* spare) {
            signal.write(first, strip, spare);
            for (Index a = 0; a < scales.size(); ++a) {
              const auto [row, sign] = of_noise_[a];
              if (first <= row && row < first + kLanes)
                strip[a * kLanes + row - first] += sign * static_cast<float>(deviation * scales(a));
            }
          }};
}

}  // namespace pgl::engine
