#include "graph/polynomial.hpp"

#include "linalg/parallel.hpp"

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

// Calls visit(first row, k, node, Z T_k, Z T_(k−1)) on each strip of each node, for k up to
// `steps`.
template <class Scalar, class Visit>
void Chebyshev::recur(const MatrixOf<Scalar>& rows, const Vector& scales, Index steps,
                      Monitor& monitor, const Visit& visit) const {
  const Index n = rows.cols();
  const Index strips = rows.rows() / kLanes;
  const Index workers = std::min<Index>(strips, linalg::thread_count());
  MatrixOf<Scalar> buffers(kLanes * n, 2 * workers);
  const auto run = [&](Index first, Scalar* last, Scalar* next) {
    for (Index a = 0; a < n; ++a) {
      const Scalar* const from = &rows(first, a);
      const auto scale = static_cast<Scalar>(scales(a));
#pragma omp simd
      for (Index l = 0; l < kLanes; ++l)
        last[a * kLanes + l] = next[a * kLanes + l] = scale * from[l];
      visit(first, 0, a, last + a * kLanes, last + a * kLanes);
    }
    for (Index k = 1; k <= steps; ++k, std::swap(last, next)) {
      const auto factor = static_cast<Scalar>(k == 1 ? factor_ : 2 * factor_);
      const auto offset = static_cast<Scalar>(k == 1 ? offset_ + 1 : 2 * offset_);
      for (Index a = 0; a < n; ++a) {
        const Scalar* const own = last + a * kLanes;
        Scalar* const target = next + a * kLanes;
        shift_.for_lanes(a, last, kLanes, [&](Index /*first*/, const Scalar* lanes) {
#pragma omp simd
          for (Index l = 0; l < kLanes; ++l)
            target[l] = factor * lanes[l] + offset * own[l] - target[l];
        });
        visit(first, k, a, target, own);
      }
    }
  };
  for (Index done = 0; done < strips; done += workers) {
    monitor.poll();
    linalg::parallel_for(
        std::min(workers, strips - done), kLanes * n * (1 + steps * shift_.cost()),
        [&](Index k) { run((done + k) * kLanes, &buffers(0, 2 * k), &buffers(0, 2 * k + 1)); });
  }
}

template <class Scalar>
void Chebyshev::apply_in(const Vector& coefficients, const Vector& scales, MatrixOf<Scalar>& rows,
                         Monitor& monitor) const {
  recur(rows, scales, coefficients.size() - 1, monitor,
        [&](Index first, Index k, Index node, const Scalar* term, const Scalar* /*before*/) {
          Scalar* const total = &rows(first, node);
          const auto weight = static_cast<Scalar>(coefficients(k) * scales(node));
          const Scalar kept = k == 0 ? 0 : 1;
#pragma omp simd
          for (Index l = 0; l < kLanes; ++l) total[l] = kept * total[l] + weight * term[l];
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
Vector Chebyshev::moments(const Floats& rows, const Vector& scales, Index steps,
                          Monitor& monitor) const {
  // A strip's sums are a cache line or more from the next one's.
  Matrix sums = Matrix::Zero(2 * steps + 1 + 8, rows.rows() / kLanes);
  recur(rows, scales, steps, monitor,
        [&](Index first, Index k, Index /*node*/, const float* term, const float* before) {
          sums(2 * k, first / kLanes) += linalg::dot(term, term, kLanes);
          if (k > 0) sums(2 * k - 1, first / kLanes) += linalg::dot(term, before, kLanes);
        });
  Vector found = sums.topRows(2 * steps + 1).rowwise().sum();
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
