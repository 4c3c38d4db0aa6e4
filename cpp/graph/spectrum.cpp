#include "graph/spectrum.hpp"

#include <random>

#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/memory.hpp"

namespace pgl::graph {
namespace {

// Lanczos's steps grow by half from the fewest, until the extreme eigenvalues move by less than
// this share of their range. They are then widened by that move, and by rounding.
constexpr Index kFewestSteps = 20;
constexpr double kSettledEnds = 2e-4;
// The fine rule takes all the unit vectors up to this many nodes, and else a quarter as many
// probes.
constexpr Index kMostUnitProbes = 1024;

// The probes count as one long vector, so one tridiagonal matrix describes their mean.
class Lanczos {
 public:
  Lanczos(const Shift& shift, Floats probes)
      : shift_(shift),
        now_(std::move(probes)),
        before_(linalg::large_matrix<float>(kLanes, shift.size())),
        parts_(shift.size()),
        mass_(now_.colwise().squaredNorm().cast<double>().sum()),
        length_(std::sqrt(mass_)) {
    before_.setZero();
  }

  // `now_` is kept at the length `length_`, which saves a pass.
  void extend_to(Index steps, Monitor& monitor) {
    while (static_cast<Index>(diagonal_.size()) < steps && length_ > 0) {
      monitor.poll();
      const auto factor = static_cast<float>(1 / length_);
      const auto kept = static_cast<float>(-length_ / length_before_);
      shift_.times_strip(now_.data(), [&](Index a, const float* lanes) {
        float* const next = &before_(0, a);
        linalg::each_lane([&](Index l) { next[l] = factor * lanes[l] + kept * next[l]; });
        parts_(a) = linalg::dot(&now_(0, a), next, kLanes);
      });
      const double alpha = parts_.sum() / length_;
      const auto along = static_cast<float>(alpha / length_);
      linalg::parallel_for(shift_.size(), 2 * kLanes, [&](Index a) {
        const float* const own = &now_(0, a);
        float* const next = &before_(0, a);
        linalg::each_lane([&](Index l) { next[l] -= along * own[l]; });
        parts_(a) = linalg::dot(next, next, kLanes);
      });
      now_.swap(before_);
      length_before_ = std::exchange(length_, std::sqrt(parts_.sum()));
      size_ = std::max({size_, std::abs(alpha), length_});
      diagonal_.push_back(alpha);
      beside_.push_back(length_);
      if (length_ <= kFloatRounding * size_) length_ = 0;  // all eigenvalues are found
    }
  }

  // `sign` turns the shift's eigenvalues into the graph's.
  [[nodiscard]] Quadrature rule(double sign) const {
    const auto steps = static_cast<Index>(diagonal_.size());
    Matrix tridiagonal = Matrix::Zero(steps, steps);
    for (Index k = 0; k < steps; ++k) {
      tridiagonal(k, k) = sign * diagonal_[k];
      if (k > 0) tridiagonal(k, k - 1) = tridiagonal(k - 1, k) = beside_[k - 1];
    }
    Quadrature found;
    linalg::Eigensolver(steps).decompose(tridiagonal, found.nodes);
    found.weights = mass_ * tridiagonal.row(0).cwiseAbs2();
    return found;
  }

 private:
  const Shift& shift_;
  Floats now_;
  Floats before_;
  Vector parts_;  // of an inner product, by node
  double mass_;
  double length_;
  double length_before_ = 1;
  double size_ = 0;
  std::vector<double> diagonal_;
  std::vector<double> beside_;
};

Floats random_signs(const Shift& shift, std::mt19937& random) {
  Floats signs = linalg::large_matrix<float>(kLanes, shift.size());
  for (Index a = 0; a < shift.size(); ++a) {
    const auto bits = random();
    for (Index l = 0; l < kLanes; ++l) signs(l, a) = ((bits >> l) & 1U) != 0 ? 1.0F : -1.0F;
  }
  return signs;
}

// The traces of I, S and S² are known, and most of a smooth function is a quadratic. So tilting
// the weights to meet those three takes out most of the sampling error.
void match_traces(const Shift& shift, double sign, Quadrature& rule) {
  double squares = shift.diagonal.squaredNorm();
  for (const double weight : shift.weights) squares += weight * weight;
  const auto n = static_cast<double>(shift.size());
  rule.weights *= n / rule.weights.sum();
  Matrix powers(rule.nodes.size(), 3);
  powers << Vector::Ones(rule.nodes.size()), rule.nodes, rule.nodes.cwiseAbs2();
  Matrix gram = powers.transpose().lazyProduct(rule.weights.asDiagonal() * powers);
  Matrix tilt = Eigen::Vector3d(n, sign * shift.diagonal.sum(), squares);
  if (rule.nodes.size() < 3 || !linalg::cholesky(gram)) return;
  linalg::solve_lower(linalg::Op::plain, gram, tilt);
  linalg::solve_lower(linalg::Op::transposed, gram, tilt);
  const Vector factors = powers.lazyProduct(tilt);
  if (factors.minCoeff() > 0) rule.weights.array() *= factors.array();
}

}  // namespace

Vector Spectrum::quantiles(Index n) const {
  Vector values(n);
  // A node stands at the middle of its weight, and the ranks between two are spread evenly.
  double rank_before = 0;
  double node_before = low;
  double total = 0;
  Index filled = 0;
  for (Index k = 0; k <= rule.nodes.size(); ++k) {
    const bool last = k == rule.nodes.size();
    const double rank = last ? static_cast<double>(n) : total + rule.weights(k) / 2;
    const double node = last ? high : rule.nodes(k);
    for (; filled < n && static_cast<double>(filled) + 0.5 < rank; ++filled) {
      const double share = (static_cast<double>(filled) + 0.5 - rank_before) / (rank - rank_before);
      values(filled) = node_before + share * (node - node_before);
    }
    total += last ? 0 : rule.weights(k);
    rank_before = rank;
    node_before = node;
  }
  values(0) = low;
  values(n - 1) = high;
  return values;
}

Spectrum spectrum_of(const Graph& graph, Index n, bool laplacian, Monitor& monitor) {
  if (n <= kCheapNodes) {
    Spectrum exact{{{}, Vector::Ones(n)}, 0, 0, Matrix(n, n)};
    fill_shift(graph, laplacian, exact.vectors);
    linalg::Eigensolver(n).decompose(exact.vectors, exact.rule.nodes);
    exact.low = exact.rule.nodes(0);
    exact.high = exact.rule.nodes(n - 1);
    return exact;
  }
  const Shift shift(graph, n, laplacian);
  const double sign = laplacian ? -1 : 1;
  std::mt19937 random;
  Lanczos lanczos(shift, random_signs(shift, random));
  Spectrum found{{}, HUGE_VAL, -HUGE_VAL, {}};
  for (Index steps = kFewestSteps;; steps += steps / 2) {
    lanczos.extend_to(steps, monitor);
    found.rule = lanczos.rule(sign);
    const double low = found.rule.nodes.minCoeff();
    const double high = found.rule.nodes.maxCoeff();
    const double fall = std::abs(std::exchange(found.low, low) - low);
    const double rise = std::abs(std::exchange(found.high, high) - high);
    if (std::max(fall, rise) <= kSettledEnds * (high - low) || steps > kMostSteps / 3) {
      found.low -= fall + kFloatRounding * (high - low);
      found.high += rise + kFloatRounding * (high - low);
      break;
    }
  }
  match_traces(shift, sign, found.rule);
  return found;
}

Quadrature fine_quadrature(const Graph& graph, Index n, bool laplacian, Monitor& monitor) {
  const Shift shift(graph, n, laplacian);
  const double sign = laplacian ? -1 : 1;
  const bool exact = n <= kMostUnitProbes;
  std::mt19937 random;
  Quadrature all;
  for (Index first = 0; first < (exact ? n : kMostUnitProbes / 4); first += kLanes) {
    Floats probes = exact ? Floats::Zero(kLanes, n) : random_signs(shift, random);
    if (exact) probes.middleCols(first, std::min(kLanes, n - first)).setIdentity();
    Lanczos lanczos(shift, std::move(probes));
    lanczos.extend_to(5 * kFewestSteps, monitor);
    const Quadrature part = lanczos.rule(sign);
    for (const auto member : {&Quadrature::nodes, &Quadrature::weights}) {
      (all.*member).conservativeResize((all.*member).size() + part.nodes.size());
      (all.*member).tail(part.nodes.size()) = part.*member;
    }
  }
  if (!exact) match_traces(shift, sign, all);
  return all;
}

}  // namespace pgl::graph
