#include "engine/pseudo_likelihood.hpp"

#include "linalg/parallel.hpp"

namespace pgl::engine {
namespace {

// The most threads that a gradient can use. Each costs three strips of memory.
constexpr Index kWorkers = 8;

// What is summed for each node: G·G, G·Z, (G S)·(Z S), and its slot on the diagonal.
enum NodeSum : std::uint8_t { g_squared, by_own_scale, by_square, by_diagonal, n_sums };

}  // namespace

PseudoLikelihood::PseudoLikelihood(const Floats& root, Monitor& monitor)
    : root_(root), monitor_(monitor), workers_(std::min(kWorkers, root.rows() / kLanes)) {
  for (Worker& worker : workers_) {
    for (Floats* strip : {&worker.z, &worker.shifted, &worker.g})
      strip->resize(kLanes, root.cols());
  }
}

// `factors` has d and 1 / θ for each node.
void PseudoLikelihood::Worker::add_strip(const Floats& root, Index first, const Shift& shift,
                                         const Shift* others, const Floats& factors, float beta) {
  const Index n = root.cols();
  const auto of = [](Floats& strip, Index node) { return strip.data() + node * kLanes; };
  for (Index a = 0; a < n; ++a) {
    linalg::prefetch(&root(first, std::min(a + linalg::kColumnsAhead, n - 1)));
    const float* const from = &root(first, a);
    float* const to = of(z, a);
    const float scale = factors(0, a);
#pragma omp simd
    for (Index l = 0; l < kLanes; ++l) to[l] = scale * from[l];
  }
  for (Index a = 0; a < n; ++a) {
    float* const to = of(shifted, a);
    shift.for_lanes(a, z.data(), kLanes, [&](Index /*first*/, const float* lanes) {
#pragma omp simd
      for (Index l = 0; l < kLanes; ++l) to[l] = lanes[l];
    });
  }
  for (Index a = 0; a < n; ++a) {
    const float* const own = of(z, a);
    const float* const near = of(shifted, a);
    float* const to = of(g, a);
    const float inverse = factors(1, a);
    shift.for_lanes(a, shifted.data(), kLanes, [&](Index /*first*/, const float* lanes) {
#pragma omp simd
      for (Index l = 0; l < kLanes; ++l) to[l] = (own[l] - near[l] + beta * lanes[l]) * inverse;
    });
    sums(g_squared, a) += linalg::dot(to, to, kLanes);
    sums(by_own_scale, a) += linalg::dot(to, own, kLanes);
  }
  for (Index a = 0; a < n; ++a) {
    const float* const own = of(g, a);
    float weighed[kLanes];
    float h[kLanes];
    shift.for_lanes(a, g.data(), kLanes, [&](Index /*first*/, const float* lanes) {
#pragma omp simd
      for (Index l = 0; l < kLanes; ++l) {
        weighed[l] = beta * own[l];
        h[l] = beta * lanes[l] - own[l];
      }
      sums(by_square, a) += linalg::dot(lanes, of(shifted, a), kLanes);
    });
    const auto slope_to = [&](Index b) {
      return linalg::two_dots(weighed, of(shifted, b), h, of(z, b));
    };
    if (shift.diagonal(a) != 0) sums(by_diagonal, a) += slope_to(a);
    for (Index s = shift.starts[a]; s < shift.starts[a + 1]; ++s) {
      shift.look_ahead(s, shifted.data());
      shift.look_ahead(s, z.data());
      slots(s) += slope_to(shift.others[s]);
    }
    if (others == nullptr) continue;
    for (Index s = others->starts[a]; s < others->starts[a + 1]; ++s) {
      others->look_ahead(s, shifted.data());
      others->look_ahead(s, z.data());
      other_slots(s) += slope_to(others->others[s]);
    }
  }
}

void PseudoLikelihood::sum_strips(const Shift& shift, const Shift* others, const Floats& factors,
                                  float beta) {
  const Index n = root_.cols();
  const Index strips = root_.rows() / kLanes;
  const auto count = static_cast<Index>(workers_.size());
  for (Index done = 0; done < strips; done += count) {
    monitor_.poll();
    linalg::parallel_for(
        std::min(count, strips - done), 5 * kLanes * n * shift.cost(), [&](Index k) {
          Worker& worker = workers_[k];
          if (done == 0) {
            worker.sums.setZero();
            worker.slots.setZero();
            worker.other_slots.setZero();
          }
          worker.add_strip(root_, (done + k) * kLanes, shift, others, factors, beta);
        });
  }
  for (Index k = 1; k < count; ++k) {
    workers_[0].sums += workers_[k].sums;
    workers_[0].slots += workers_[k].slots;
    workers_[0].other_slots += workers_[k].other_slots;
  }
}

double PseudoLikelihood::evaluate(const Shift& shift, const Vector& log_scales, double beta,
                                  double ridge, const Shift* others) {
  const Index n = root_.cols();
  const Vector scales = log_scales.array().exp();
  const Vector variances = scales.cwiseAbs2();
  Vector squares = shift.diagonal.cwiseAbs2();
  Vector borrowed = Vector::Zero(n);  // Σ_j S_ij² d_j²
  for (Index a = 0; a < n; ++a) {
    for (Index s = shift.starts[a]; s < shift.starts[a + 1]; ++s) {
      squares(a) += shift.weights[s] * shift.weights[s];
      borrowed(a) += shift.weights[s] * shift.weights[s] * variances(shift.others[s]);
    }
  }
  const Vector theta = 1 - shift.diagonal.array() + beta * squares.array();
  if (!(theta.minCoeff() > 0)) return HUGE_VAL;

  const Eigen::ArrayXd inverse = theta.cwiseInverse();
  Floats factors(2, n);
  factors << scales.transpose().cast<float>(), inverse.transpose().cast<float>();
  for (Worker& worker : workers_) {
    worker.sums.resize(n_sums, n);
    worker.slots.resize(shift.starts.back());
    worker.other_slots.resize(others != nullptr ? others->starts.back() : 0);
  }
  sum_strips(shift, others, factors, static_cast<float>(beta));
  const Matrix sums = workers_[0].sums.cast<double>();
  const Eigen::VectorXf& slots = workers_[0].slots;
  const Eigen::VectorXf& other_slots = workers_[0].other_slots;

  const Vector power = sums.row(g_squared).transpose().cwiseProduct(theta.cwiseAbs2());
  const Eigen::ArrayXd misfit = (power + ridge * borrowed).array() * inverse;
  const Eigen::ArrayXd own = ridge * variances.array();
  const Eigen::ArrayXd by_theta = (own - (misfit + 1) * inverse) / 2;
  by_beta = sums.row(by_square).sum() + (by_theta * squares.array()).sum();
  by_weight.setZero(slots.size() / 2);
  by_log_scale.resize(n);
  for (Index a = 0; a < n; ++a) {
    const double diagonal = shift.diagonal(a);
    const double through_diagonal =
        diagonal == 0 ? 0 : sums(by_diagonal, a) + by_theta(a) * (2 * beta * diagonal - 1);
    // (H S)_a·Z_a is the weighted sum of the slots that point at a, less β (G S)_a·(Z S)_a.
    double by_scale = sums(by_own_scale, a) - beta * sums(by_square, a) +
                      diagonal * sums(by_diagonal, a) + own(a) * theta(a) - 1;
    for (Index s = shift.starts[a]; s < shift.starts[a + 1]; ++s) {
      const double weight = shift.weights[s];
      const double ridged = weight * own(a) * inverse(shift.others[s]);
      by_scale += weight * (slots(shift.mirror[s]) + ridged);
      by_weight(shift.pair_of[s]) +=
          slots(s) + 2 * beta * weight * by_theta(a) + ridged - through_diagonal;
    }
    by_log_scale(a) = by_scale;
  }
  by_other.setZero(other_slots.size() / 2);
  for (Index s = 0; s < other_slots.size(); ++s) by_other(others->pair_of[s]) += other_slots(s);
  const double loss =
      (misfit + own * theta.array() - theta.array().log()).sum() / 2 - log_scales.sum();
  return std::isfinite(loss) ? loss : HUGE_VAL;
}

}  // namespace pgl::engine
