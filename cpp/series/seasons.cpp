#include "series/seasons.hpp"

#include <unsupported/Eigen/FFT>

#include "linalg/median.hpp"
#include "series/constants.hpp"
#include "series/equation.hpp"

namespace pgl::series {
namespace {

constexpr double kTurn = 2 * static_cast<double>(EIGEN_PI);

// Each row less the one before. The first is 0.
Matrix changes_of(ConstView rows) {
  Matrix changes = Matrix::Zero(rows.rows(), rows.cols());
  changes.bottomRows(rows.rows() - 1) =
      rows.bottomRows(rows.rows() - 1) - rows.topRows(rows.rows() - 1);
  return changes;
}

// The place of the highest value within reach, refined by a parabola.
double summit_near(const Vector& power, Index place, Index reach) {
  const Index first = std::max<Index>(place - reach, 0);
  const Index last = std::min(place + reach, power.size() - 1);
  power.segment(first, last + 1 - first).maxCoeff(&place);
  place += first;
  if (place == first || place == last) return static_cast<double>(place);
  const double before = power(place) - power(place - 1), after = power(place) - power(place + 1);
  return static_cast<double>(place) + (before - after) / (2 * (before + after));
}

// The peaks that two or more periodograms of the changes share, highest first, in turns per step.
std::vector<double> shared_frequencies(const History& history, const Vector& ticks,
                                       Monitor& monitor) {
  // Padding puts a frequency halfway between each two, where a peak would lose most.
  const auto length = static_cast<Index>(ticks.maxCoeff()) + 1;
  Index half = 1;
  while (half < length) half *= 2;
  const double step = 0.5 / static_cast<double>(half);
  Eigen::FFT<double> fourier({}, Eigen::FFT<double>::HalfSpectrum);
  Eigen::VectorXcd spectrum(half + 1);
  const Index blocks = std::max<Index>(length / (2 * kNeighbours), 1);
  Vector highest = Vector::Zero(half + 1), second = highest, total = highest, power(half + 1);
  for (Index node = 0; node < history.size() && monitor.poll();
       node += history.size() / kProbed + 1) {
    const Vector changes =
        history.usable(node, {}).cwiseProduct(history.at({node, 0}) - history.at({node, 1}));
    Vector values = Vector::Zero(2 * half);
    for (Index t = 0; t < history.rows(); ++t) values(static_cast<Index>(ticks(t))) += changes(t);
    fourier.fwd(spectrum.data(), values.data(), values.size());
    power = spectrum.cwiseAbs2();
    total += power;
    for (Index k = 0; k < blocks; ++k) {
      const Index first = k * power.size() / blocks;
      auto block = power.segment(first, (k + 1) * power.size() / blocks - first);
      block /= linalg::median_of(block) + 1e-300;
    }
    second = second.cwiseMax(highest.cwiseMin(power));
    highest = highest.cwiseMax(power);
  }
  std::vector<double> found;
  const auto most =
      static_cast<std::size_t>(std::min(kMostSeasons, history.rows() / kRowsPerSeason));
  // A side lobe has a higher value within two frequencies of it.
  const Index lobe = 4 * half / length;
  Vector peaks = Vector::Zero(half + 1);
  for (Index k = 0; k <= half; ++k) {
    const Index first = std::max<Index>(k - lobe, 0), last = std::min(k + lobe, half);
    if (second(k) == second.segment(first, last + 1 - first).maxCoeff()) peaks(k) = second(k);
  }
  for (Index k = 0; found.size() < most && peaks.maxCoeff(&k) > kSeasonalPeak; peaks(k) = 0)
    found.push_back(step * summit_near(total, k, lobe / 2));
  return found;
}

// Least squares on one design, in the rows where a mask is 1. Most series have the usual mask.
class Projection {
 public:
  Projection(Matrix design, Vector usual)
      : design_(std::move(design)), usual_(std::move(usual)), swept_(swept_for(usual_)) {}

  [[nodiscard]] Vector slopes(const Vector& values, const Vector& mask) const {
    const Vector crosses = design_.transpose() * values.cwiseProduct(mask);
    return -((mask == usual_ ? swept_ : swept_for(mask)) * crosses);
  }

 private:
  [[nodiscard]] Matrix swept_for(const Vector& mask) const {
    return swept_products(mask.asDiagonal() * design_, design_.cols());
  }

  Matrix design_;
  Vector usual_;
  Matrix swept_;
};

}  // namespace

void remove_seasons(History& history, Vector ticks, Monitor& monitor) {
  const Index rows = history.rows();
  if (ticks.maxCoeff() > kLongestClock * static_cast<double>(rows))
    ticks = Vector::LinSpaced(rows, 0, static_cast<double>(rows - 1));
  const std::vector<double> frequencies = shared_frequencies(history, ticks, monitor);
  const Vector trend = ticks.array() / (ticks.maxCoeff() + 1) - 0.5;
  Matrix design = Matrix::Ones(rows, 2 + 4 * static_cast<Index>(frequencies.size()));
  for (Index k = 2; k < design.cols(); k += 2) {
    const double speed = kTurn * frequencies[(k - 2) / 4], phase = k % 4 == 0 ? kTurn / 4 : 0;
    for (Index t = 0; t < rows; ++t) design(t, k) = std::cos(speed * ticks(t) + phase);
  }
  // A wave times the trend makes up for a small error in its frequency.
  for (Index k = 0; k < design.cols(); k += 2)
    design.col(k + 1) = design.col(k).cwiseProduct(trend);
  const Projection levels(design, history.seen(0)), line(design.leftCols(2), history.seen(0));
  const Projection changes(changes_of(design), history.usable(0, {}));
  history.for_each(monitor, [&](Index node) {
    const Vector seen = history.seen(node), usable = history.usable(node, {});
    Vector left = history.at({node, 0});
    left -= design * levels.slopes(left, seen);
    // The ends of a wandering series leak into every wave, so its changes are fitted instead.
    const Vector moves = usable.cwiseProduct(changes_of(left));
    if (!frequencies.empty() &&
        moves.squaredNorm() < (1 - kWanderingMemory) * left.cwiseAbs2().dot(seen)) {
      left -= design * changes.slopes(moves, usable);
      left -= design.leftCols(2) * line.slopes(left, seen);
    }
    history.replace(node, left);
  });
}

}  // namespace pgl::series
