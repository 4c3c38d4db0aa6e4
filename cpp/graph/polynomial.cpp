#include "graph/polynomial.hpp"

namespace pgl::graph {
namespace {

// `centres` has, for each node, the centre of the latest ball that held it.
std::vector<Index> ball_around(const Shift& shift, Index centre, Index radius,
                               std::vector<Index>& centres) {
  std::vector<Index> ball{centre};
  centres[centre] = centre;
  std::size_t done = 0;
  for (Index step = 0; step < radius; ++step) {
    for (const std::size_t reached = ball.size(); done < reached; ++done) {
      for (Index s = shift.starts[ball[done]]; s < shift.starts[ball[done] + 1]; ++s) {
        if (std::exchange(centres[shift.others[s]], centre) != centre)
          ball.push_back(shift.others[s]);
      }
    }
  }
  return ball;
}

}  // namespace

Chebyshev::Chebyshev(const Graph& graph, Index n, bool laplacian, double low, double high)
    : shift_(graph, n, laplacian) {
  const double half_width = high > low ? (high - low) / 2 : 1.0;
  factor_ = (laplacian ? -1 : 1) / half_width;
  offset_ = -(low + high) / 2 / half_width;
}

template <class Scalar, class Take>
void Chebyshev::times_strip(const Vector& coefficients, const Scalar* strip, Scalar* spare,
                            const Take& take) const {
  // Clenshaw's recurrence: b_k = c_k x + 2 T b_(k+1) − b_(k+2), without the 2 for k = 0.
  const Index degree = coefficients.size() - 1;
  Scalar* last = spare;
  Scalar* next = spare + shift_.size() * kLanes;
  linalg::parallel_for(shift_.size(), 2 * kLanes, [&](Index a) {
    const auto highest = static_cast<Scalar>(coefficients(degree));
    linalg::each_lane([&](Index l) {
      last[a * kLanes + l] = highest * strip[a * kLanes + l];
      next[a * kLanes + l] = 0;
    });
    if (degree == 0) take(a, last + a * kLanes);
  });
  for (Index k = degree - 1; k >= 0; --k, std::swap(last, next)) {
    const auto own = static_cast<Scalar>(coefficients(k));
    const auto factor = static_cast<Scalar>(k == 0 ? factor_ : 2 * factor_);
    const auto offset = static_cast<Scalar>(k == 0 ? offset_ : 2 * offset_);
    shift_.times_strip(last, [=, &take](Index a, const Scalar* lanes) {
      const Index at = a * kLanes;
      linalg::each_lane([&](Index l) {
        next[at + l] =
            own * strip[at + l] + factor * lanes[l] + offset * last[at + l] - next[at + l];
      });
      if (k == 0) take(a, next + at);
    });
  }
}

linalg::StripSource Chebyshev::filtered(const linalg::StripSource& rows, const Vector& coefficients,
                                        const Vector& scales) const {
  return {rows.depth, [*this, rows, coefficients, scales](Index first, float* strip, float* spare) {
            rows.write(first, strip, spare);
            times_strip(coefficients, strip, spare, [&](Index a, const float* lanes) {
              const auto scale = static_cast<float>(scales(a));
              linalg::each_lane([&](Index l) { strip[a * kLanes + l] = scale * lanes[l]; });
            });
          }};
}

template <class Scalar>
void Chebyshev::apply_in(const Vector& coefficients, const Vector& scales, MatrixOf<Scalar>& rows,
                         Monitor& monitor) const {
  const Index n = rows.cols();
  const linalg::StripPlan plan{rows.rows(), n, 3, 0, coefficients.size() * shift_.cost()};
  linalg::StripPass<Scalar>().run(plan, monitor, [&](Index first, Scalar* strip, float* /*sums*/) {
    linalg::load_strip(rows, first, scales, strip);
    times_strip(coefficients, strip, strip + n * kLanes, [&](Index a, const Scalar* lanes) {
      Scalar* const target = &rows(first, a);
      const auto scale = static_cast<Scalar>(scales(a));
      linalg::each_lane([&](Index l) { target[l] = scale * lanes[l]; });
    });
  });
}

void Chebyshev::apply(const Vector& coefficients, const Vector& scales, Floats& rows,
                      Monitor& monitor) const {
  apply_in(coefficients, scales, rows, monitor);
}

void Chebyshev::apply(const Vector& coefficients, const Vector& scales, Matrix& rows,
                      Monitor& monitor) const {
  apply_in(coefficients, scales, rows, monitor);
}

// T_2k = 2 T_k² − T_0 and T_(2k−1) = 2 T_k T_(k−1) − T_1.
Vector Chebyshev::moments(const linalg::StripSource& rows, Index steps, Monitor& monitor) const {
  const Index n = shift_.size();
  const Index count = 2 * steps + 1;
  const auto add = [&](Index first, float* last, float* sums) {
    float* next = last + n * kLanes;
    rows.write(first, last, next);
    linalg::parallel_for(n, 2 * kLanes, [&](Index a) {
      std::copy_n(last + a * kLanes, kLanes, next + a * kLanes);
      sums[a] += linalg::dot(last + a * kLanes, last + a * kLanes, kLanes);
    });
    for (Index k = 1; k <= steps; ++k, std::swap(last, next)) {
      const auto factor = static_cast<float>(k == 1 ? factor_ : 2 * factor_);
      const auto offset = static_cast<float>(k == 1 ? offset_ + 1 : 2 * offset_);
      shift_.times_strip(last, [=](Index a, const float* lanes) {
        const float* const before = last + a * kLanes;
        float* const term = next + a * kLanes;
        linalg::each_lane(
            [&](Index l) { term[l] = factor * lanes[l] + offset * before[l] - term[l]; });
        sums[(2 * k - 1) * n + a] += linalg::dot(term, before, kLanes);
        sums[2 * k * n + a] += linalg::dot(term, term, kLanes);
      });
    }
  };
  linalg::StripPass<float> pass;
  const Eigen::Map<const Eigen::VectorXf> sums(
      pass.run({rows.depth, n, 3, count * n, count * shift_.cost()}, monitor, add), count * n);
  Vector found(count);
  for (Index k = 0; k < count; ++k) found(k) = sums.segment(k * n, n).cast<double>().sum();
  for (Index k = 2; k <= 2 * steps; ++k) found(k) = 2 * found(k) - found(k % 2);
  return found;
}

// A walk of k steps from a node to its neighbour stays within (k + 1) / 2 steps of it, so the
// recurrence runs on that ball alone.
std::pair<Vector, Vector> Chebyshev::on_edges(const Vector& coefficients, Monitor& monitor) const {
  const Index n = shift_.size();
  Vector diagonal(n), entries(shift_.starts.back() / 2);
  Vector last = Vector::Zero(n), next = Vector::Zero(n), total = Vector::Zero(n);
  std::vector<Index> centres(n, -1);
  for (Index a = 0; a < n; ++a) {
    monitor.poll();
    const std::vector<Index> ball = ball_around(shift_, a, coefficients.size() / 2, centres);
    last(a) = 1;
    total(a) = coefficients(0);
    for (Index k = 1; k < coefficients.size(); ++k, last.swap(next)) {
      for (const Index b : ball) {
        double product = shift_.diagonal(b) * last(b);
        for (Index s = shift_.starts[b]; s < shift_.starts[b + 1]; ++s)
          product += shift_.weights[s] * last(shift_.others[s]);
        next(b) = (k == 1 ? 1 : 2) * (factor_ * product + offset_ * last(b)) - next(b);
        total(b) += coefficients(k) * next(b);
      }
    }
    diagonal(a) = total(a);
    for (Index s = shift_.starts[a]; s < shift_.starts[a + 1]; ++s)
      entries(shift_.pair_of[s]) = total(shift_.others[s]);
    for (const Index b : ball) last(b) = next(b) = total(b) = 0;
  }
  return {diagonal, entries};
}

}  // namespace pgl::graph
