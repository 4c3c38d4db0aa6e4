#include "engine/simulation.hpp"

#include <random>

#include "graph/polynomial.hpp"
#include "linalg/median.hpp"

namespace pgl::engine {
namespace {

// rows ← rows × D h(S) D
void pass_through(const CovarianceModel& model, Floats& rows, Monitor& monitor) {
  // Horner's rule in the Chebyshev basis, where 2 x T_k = T_(k+1) + T_|k−1|.
  const Vector& taps = model.response.taps;
  Vector series = Vector::Zero(taps.size());
  for (Index power = taps.size() - 1; power >= 0; --power) {
    Vector next = Vector::Unit(taps.size(), 0) * taps(power);
    for (Index k = 0; k + 1 < taps.size(); ++k) {
      next(k + 1) += series(k) / 2;
      next(std::abs(k - 1)) += series(k) / 2;
    }
    series = next;
  }
  Chebyshev(model.graph, rows.cols(), false, -1, 1).apply(series, model.scales(), rows, monitor);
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

Probes::Probes(const Graph& related, Index n, double wanted_rows, unsigned seed)
    : depth_(kLanes * std::lround(std::ceil(std::min(wanted_rows, 2.0 * static_cast<double>(n)) /
                                            static_cast<double>(kLanes)))) {
  const Shift pairs(related, n);
  std::mt19937 random(seed);
  const auto sign = [&] { return (random() & 1U) != 0 ? 1.0F : -1.0F; };
  std::vector<Index> last_barred(depth_, -1);
  for (Index a = 0; a < n; ++a) {
    for (Index s = pairs.starts[a]; s < pairs.starts[a + 1] && pairs.others[s] < a; ++s)
      last_barred[of_signal_[pairs.others[s]].row] = a;
    Index row = a % depth_;
    for (Index tried = 0; tried < depth_ && last_barred[row] == a; ++tried)
      row = (row + 1) % depth_;
    of_signal_.push_back({row, sign()});
    of_noise_.push_back({(row + depth_ / 2) % depth_, sign()});
  }
}

void Probes::fill(const Vector& sizes, Floats& rows) const {
  rows.resize(depth_, sizes.size());
  linalg::parallel_for(sizes.size(), depth_ / 4, [&](Index a) {
    std::fill_n(&rows(0, a), depth_, 0.0F);
    rows(of_signal_[a].row, a) = of_signal_[a].sign * static_cast<float>(sizes(a));
  });
}

void Probes::simulate(const CovarianceModel& model, Floats& rows, Monitor& monitor) const {
  const Vector scales = model.scales();
  fill(scales.cwiseInverse(), rows);
  pass_through(model, rows, monitor);
  const double deviation = std::sqrt(model.response.noise);
  for (Index a = 0; a < scales.size(); ++a)
    rows(of_noise_[a].row, a) += of_noise_[a].sign * static_cast<float>(deviation * scales(a));
}

}  // namespace pgl::engine
