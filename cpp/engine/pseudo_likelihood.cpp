#include "engine/pseudo_likelihood.hpp"

namespace pgl::engine {
namespace {

using linalg::dot;
using linalg::each_lane;
using linalg::two_dots;

// What is summed for each node: G·G, G·Z, G·(U S), and its slot on the diagonal.
enum NodeSum : std::uint8_t { g_squared, by_own_scale, by_square, by_diagonal, n_sums };

// One strip of Z, U = Z S, G = Y / θ and H = β G S − G. The slot (a, b) sums β U_a·G_b + H_a·Z_b,
// and a pair's two make its slope. H is kept only for pairs outside the graph.
struct GradientStrip {
  const Shift& shift;
  float beta;
  float* z;
  float* u = z + shift.size() * kLanes;
  float* g = u + shift.size() * kLanes;
  float* h = g + shift.size() * kLanes;

  void add_nodes(const Eigen::VectorXf& inverse_theta, float* sums) const {
    shift.times_strip(z, [to = u](Index a, const float* lanes) {
      each_lane([&](Index l) { to[a * kLanes + l] = lanes[l]; });
    });
    shift.times_strip(u, [&, beta = beta](Index a, const float* lanes) {
      const float* const own = z + a * kLanes;
      const float* const near = u + a * kLanes;
      float* const to = g + a * kLanes;
      const float inverse = inverse_theta(a);
      each_lane([&](Index l) { to[l] = (own[l] - near[l] + beta * lanes[l]) * inverse; });
      sums[a * n_sums + g_squared] += dot(to, to, kLanes);
      sums[a * n_sums + by_own_scale] += dot(to, own, kLanes);
      sums[a * n_sums + by_square] += dot(to, lanes, kLanes);
    });
  }

  void add_slots(bool keeps_h, float* sums, float* slots) const {
    shift.times_strip(g, [&, beta = beta](Index a, const float* lanes) {
      float own_u[kLanes];
      float own_h[kLanes];
      each_lane([&](Index l) {
        own_u[l] = beta * u[a * kLanes + l];
        own_h[l] = beta * lanes[l] - g[a * kLanes + l];
      });
      if (keeps_h) each_lane([&](Index l) { h[a * kLanes + l] = own_h[l]; });
      const auto slope_to = [&](Index b) {
        return two_dots(own_u, g + b * kLanes, own_h, z + b * kLanes);
      };
      if (shift.diagonal(a) != 0) sums[a * n_sums + by_diagonal] += slope_to(a);
      for (Index s = shift.starts[a]; s < shift.starts[a + 1]; ++s) {
        shift.look_ahead(s, z);
        slots[s] += slope_to(shift.others[s]);
      }
    });
  }

  // Where β is held at 0, H is −G and U is not needed. That halves the sparse products, and the
  // one that is left reads the same lanes as the slots.
  void add_linear(bool keeps_g, const Eigen::VectorXf& inverse_theta, float* sums,
                  float* slots) const {
    shift.times_strip(z, [&](Index a, const float* lanes) {
      const float* const own = z + a * kLanes;
      const float inverse = inverse_theta(a);
      float own_g[kLanes];
      each_lane([&](Index l) { own_g[l] = (own[l] - lanes[l]) * inverse; });
      if (keeps_g) each_lane([&](Index l) { g[a * kLanes + l] = own_g[l]; });
      const float along = dot(own_g, own, kLanes);
      sums[a * n_sums + g_squared] += dot(own_g, own_g, kLanes);
      sums[a * n_sums + by_own_scale] += along;
      if (shift.diagonal(a) != 0) sums[a * n_sums + by_diagonal] -= along;
      for (Index s = shift.starts[a]; s < shift.starts[a + 1]; ++s)
        slots[s] -= dot(own_g, z + shift.others[s] * kLanes, kLanes);
    });
  }

  void add_linear_pairs(const Graph& pairs, float* slopes) const {
    const auto count = static_cast<Index>(pairs.size());
    linalg::parallel_for(count, 2 * kLanes, [&](Index e) {
      const Index ahead = pairs[std::min(e + linalg::kColumnsAhead, count - 1)].a * kLanes;
      for (const float* strip : {z, g}) linalg::prefetch(strip + ahead);
      const Index a = pairs[e].a * kLanes;
      const Index b = pairs[e].b * kLanes;
      slopes[e] -= two_dots(g + a, z + b, g + b, z + a);
    });
  }

  void add_pairs(const Graph& pairs, float* slopes) const {
    const auto count = static_cast<Index>(pairs.size());
    linalg::parallel_for(count, 4 * kLanes, [&, beta = beta](Index e) {
      const Index ahead = pairs[std::min(e + linalg::kColumnsAhead / 2, count - 1)].a * kLanes;
      for (const float* strip : {z, u, g, h}) linalg::prefetch(strip + ahead);
      const Index a = pairs[e].a * kLanes;
      const Index b = pairs[e].b * kLanes;
      slopes[e] += linalg::sum_of_lanes([&](Index l) {
        return beta * (u[a + l] * g[b + l] + u[b + l] * g[a + l]) +
               (h[a + l] * z[b + l] + h[b + l] * z[a + l]);
      });
    });
  }
};

}  // namespace

ResidualTerms PseudoLikelihood::terms_of_rows(const Shift& shift, const Vector& scales, double beta,
                                              const Eigen::ArrayXd& inverse_theta,
                                              const Graph& others) {
  const Index n = root_.cols();
  const Eigen::VectorXf inverses = inverse_theta.cast<float>();
  const Index n_slots = shift.starts.back();
  const auto n_others = static_cast<Index>(others.size());
  const linalg::StripPlan plan{root_.rows(), n, n_others > 0 ? 4 : 3,
                               n_sums * n + n_slots + n_others, 4 * (shift.cost() + n_others / n)};
  const float* const all =
      pass_.run(plan, monitor_, [&](Index first, float* buffers, float* totals) {
        const GradientStrip strip{shift, static_cast<float>(beta), buffers};
        linalg::load_strip(root_, first, scales, strip.z);
        if (beta == 0 && !needs_by_beta) {
          strip.add_linear(n_others > 0, inverses, totals, totals + n_sums * n);
          strip.add_linear_pairs(others, totals + n_sums * n + n_slots);
          return;
        }
        strip.add_nodes(inverses, totals);
        strip.add_slots(n_others > 0, totals, totals + n_sums * n);
        strip.add_pairs(others, totals + n_sums * n + n_slots);
      });
  const Matrix sums = Eigen::Map<const Floats>(all, n_sums, n).cast<double>();
  const float* const slots = all + n_sums * n;
  by_other = Eigen::VectorXf::Map(slots + n_slots, n_others).cast<double>();

  ResidualTerms found{sums.row(g_squared).transpose().array() / inverse_theta.square(),
                      Eigen::VectorXf::Map(slots, n_slots).cast<double>(),
                      sums.row(by_own_scale) - beta * sums.row(by_square), sums.row(by_diagonal),
                      sums.row(by_square).sum()};
  // (H S)_b·Z_b is the weighted sum of the slots that point at b, less β G_b·(U S)_b.
  found.by_log_scale += shift.diagonal.cwiseProduct(found.by_diagonal);
  for (Index s = 0; s < n_slots; ++s)
    found.by_log_scale(shift.others[s]) += shift.weights[s] * slots[s];
  return found;
}

template <class Terms>
double PseudoLikelihood::completed(const Shift& shift, const Vector& log_scales, double beta,
                                   double ridge, const Terms& terms_of) {
  const Index n = root_.cols();
  const Vector scales = log_scales.array().exp();
  const Vector variances = scales.cwiseAbs2();
  Vector squares = shift.diagonal.cwiseAbs2();
  Vector borrowed = Vector::Zero(n);  // Σ_j S_ij² d_j²
  linalg::parallel_for(n, 4 * shift.cost(), [&](Index a) {
    for (Index s = shift.starts[a]; s < shift.starts[a + 1]; ++s) {
      squares(a) += shift.weights[s] * shift.weights[s];
      borrowed(a) += shift.weights[s] * shift.weights[s] * variances(shift.others[s]);
    }
  });
  const Vector theta = 1 - shift.diagonal.array() + beta * squares.array();
  if (!(theta.minCoeff() > 0)) return HUGE_VAL;

  const Eigen::ArrayXd inverse = theta.cwiseInverse();
  ResidualTerms terms = terms_of(scales, inverse);
  const Eigen::ArrayXd misfit = (terms.power + ridge * borrowed).array() * inverse;
  const Eigen::ArrayXd own = ridge * variances.array();
  const Eigen::ArrayXd by_theta = (own - (misfit + 1) * inverse) / 2;
  by_beta = terms.by_beta + (by_theta * squares.array()).sum();
  by_log_scale = terms.by_log_scale.array() + own * theta.array() - 1;
  linalg::parallel_for(n, 8 * shift.cost(), [&](Index a) {
    const double diagonal = shift.diagonal(a);
    const double through_diagonal =
        diagonal == 0 ? 0 : terms.by_diagonal(a) + by_theta(a) * (2 * beta * diagonal - 1);
    for (Index s = shift.starts[a]; s < shift.starts[a + 1]; ++s) {
      const double weight = shift.weights[s];
      const double ridged = weight * own(a) * inverse(shift.others[s]);
      by_log_scale(a) += weight * ridged;
      terms.by_slot(s) += 2 * beta * weight * by_theta(a) + ridged - through_diagonal;
    }
  });
  by_weight.setZero(shift.starts.back() / 2);
  for (Index s = 0; s < shift.starts.back(); ++s) by_weight(shift.pair_of[s]) += terms.by_slot(s);
  const double loss =
      (misfit + own * theta.array() - theta.array().log()).sum() / 2 - log_scales.sum();
  return std::isfinite(loss) ? loss : HUGE_VAL;
}

double PseudoLikelihood::evaluate(const Shift& shift, const Vector& log_scales, double beta,
                                  double ridge, const Graph& others) {
  return completed(shift, log_scales, beta, ridge,
                   [&](const Vector& scales, const Eigen::ArrayXd& inverse_theta) {
                     return terms_of_rows(shift, scales, beta, inverse_theta, others);
                   });
}

double PseudoLikelihood::evaluate(const Shift& shift, const Vector& log_scales, double beta,
                                  double ridge, LocalGrams& grams) {
  return completed(shift, log_scales, beta, ridge,
                   [&](const Vector& scales, const Eigen::ArrayXd& inverse_theta) {
                     return grams.terms(shift, scales, beta, inverse_theta);
                   });
}

}  // namespace pgl::engine
