#include "engine/information.hpp"

#include <array>

#include "engine/regressors.hpp"

namespace pgl::engine {
namespace {

using CompetitorVector = std::array<double, kCompetitors>;

// A regressor's variance net of the competitors: with the ridge, and in the data alone.
struct NetVariance {
  double ridged;
  double plain;
};

// The regression of any regressor on those of one node's strongest edges.
class Competitors {
 public:
  // `spare` has a column for each competitor, and one more.
  Competitors(Index node, Index most, const Regressors& regressors, const Vector& ridges,
              Floats& spare)
      : regressors_(regressors), ridges_(ridges), spare_(&spare(0, kCompetitors)) {
    const Shift& shift = regressors.shift();
    std::array<double, kCompetitors + 1> sizes{};
    for (Index s = shift.starts[node]; s < shift.starts[node + 1]; ++s) {
      Index place = count_;
      for (; place > 0 && sizes[place - 1] < std::abs(shift.weights[s]); --place) {
        sizes[place] = sizes[place - 1];
        nodes_[place] = nodes_[place - 1];
      }
      sizes[place] = std::abs(shift.weights[s]);
      nodes_[place] = shift.others[s];
      count_ = std::min(count_ + 1, most);
    }
    // The inverse of their Gram matrix, bordered by one at a time.
    for (Index k = 0; k < count_; ++k) {
      CompetitorVector slopes;
      columns_[k] = regressors.column(nodes_[k], &spare(0, k));
      const double pivot = regress(nodes_[k], columns_[k], k, slopes);
      for (Index i = 0; i < k; ++i) {
        for (Index j = 0; j < k; ++j) inverse_[i][j] += slopes[i] * slopes[j] / pivot;
        inverse_[i][k] = inverse_[k][i] = -slopes[i] / pivot;
      }
      inverse_[k][k] = 1 / pivot;
    }
  }

  [[nodiscard]] NetVariance net_variance(Index other) const {
    const Index k = place_of(other);
    CompetitorVector slopes;
    const double ridged = k < count_
                              ? 1 / inverse_[k][k]
                              : regress(other, regressors_.column(other, spare_), count_, slopes);
    double from_ridge = k < count_ ? 0 : ridges_(other);
    for (Index j = 0; j < count_; ++j) {
      const double slope = k < count_ ? inverse_[k][j] * ridged : slopes[j];
      from_ridge += slope * slope * ridges_(nodes_[j]);
    }
    return {ridged, std::max(ridged - from_ridge, kFloatRounding * ridged)};
  }

  // M of any node, which need not be computed again if it is a competitor.
  [[nodiscard]] const float* column(Index other) const {
    const Index k = place_of(other);
    return k < count_ ? columns_[k] : regressors_.column(other, spare_);
  }

 private:
  [[nodiscard]] Index place_of(Index other) const {
    return std::find(nodes_.begin(), nodes_.begin() + count_, other) - nodes_.begin();
  }

  // Regresses on the first `count` competitors, and returns the variance that is left.
  double regress(Index other, const float* column, Index count, CompetitorVector& slopes) const {
    const Index depth = regressors_.depth();
    CompetitorVector products;
    for (Index j = 0; j < count; ++j) products[j] = linalg::dot(column, columns_[j], depth);
    const double whole = linalg::dot(column, column, depth) + ridges_(other);
    double left = whole;
    for (Index i = 0; i < count; ++i) {
      slopes[i] = 0;
      for (Index j = 0; j < count; ++j) slopes[i] += inverse_[i][j] * products[j];
      left -= slopes[i] * products[i];
    }
    return std::max(left, kFloatRounding * whole);
  }

  const Regressors& regressors_;
  const Vector& ridges_;
  float* spare_;
  std::array<const float*, kCompetitors> columns_{};
  Index count_ = 0;
  std::array<Index, kCompetitors + 1> nodes_{};
  std::array<CompetitorVector, kCompetitors> inverse_;
};

}  // namespace

Information information_of(const Floats& root, const QuadraticModel& model, double ridge,
                           const Graph* others, Monitor& monitor, Index n_competitors) {
  const Index n = root.cols();
  const Index depth = root.rows();
  const double beta = model.beta;
  const Shift asked(others != nullptr ? *others : model.graph, n);
  const Regressors regressors(root, model, asked.starts.back());
  const Shift& shift = regressors.shift();
  const Vector ridges = ridge * (2 * model.log_scales.array()).exp();

  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(n);
  for (const auto& [a, b, weight] : model.graph) {
    squares(a) += weight * weight;
    squares(b) += weight * weight;
  }
  const Eigen::ArrayXd theta = 1 + beta * squares;
  // Through S², a weight also moves the residuals of the neighbours, by β S Z_b. These are ‖Z_b‖²
  // and −Z_b·M_b, for each unit of the regressor's ‖M_b‖².
  Eigen::ArrayXd spill(n);
  Eigen::ArrayXd overlap(n);
  // The share of a node's residual variance that is data, not ridge.
  Eigen::ArrayXd power = Eigen::ArrayXd::Zero(n);
  Eigen::ArrayXd ridged(asked.starts.back());
  Eigen::ArrayXd plain(asked.starts.back());
  const auto examine = [&](Index a, Floats& spare) {
    if (asked.degree(a) == 0) return;
    const float* const m = regressors.column(a, &spare(0, 0));
    const float* const x = &root(0, a);
    const double scale = std::exp(model.log_scales(a));
    const double whole = linalg::dot(m, m, depth) + ridges(a);
    spill(a) = scale * scale * linalg::dot(x, x, depth) / whole;
    overlap(a) = std::max(-scale * linalg::dot(x, m, depth) / whole, 0.0);
    const Competitors competitors(a, n_competitors, regressors, ridges, spare);
    float* const residuals = &spare(0, kCompetitors + 1);
    regressors.residuals_from(a, residuals, [&](Index b) { return competitors.column(b); });
    power(a) = linalg::dot(residuals, residuals, depth) / theta(a);
    for (Index s = asked.starts[a]; s < asked.starts[a + 1]; ++s) {
      const NetVariance net = competitors.net_variance(asked.others[s]);
      ridged(s) = net.ridged;
      plain(s) = net.plain;
    }
  };
  const Index cost = depth * shift.cost() * (shift.cost() + asked.cost());
  linalg::polled_for((n + kLanes - 1) / kLanes, kLanes * cost, monitor, [&](Index block) {
    Floats spare(depth, kCompetitors + 2);
    for (Index a = block * kLanes; a < std::min(n, (block + 1) * kLanes); ++a) examine(a, spare);
  });

  // That of the residual's product with its own node.
  const Eigen::ArrayXd own = power + ridges.array() * squares;
  Information found{Vector::Zero(ridged.size() / 2), Vector::Zero(ridged.size() / 2)};
  for (Index a = 0; a < n; ++a) {
    const double reach = beta * squares(a) / theta(a);
    for (Index s = asked.starts[a]; s < asked.starts[a + 1]; ++s) {
      const Index b = asked.others[s];
      const double gain = 1 / theta(a) + beta * reach * spill(b);
      found.curvature(asked.pair_of[s]) += ridged(s) * gain;
      found.slope_variance(asked.pair_of[s]) +=
          power(a) * plain(s) * (gain + 2 * reach * overlap(b)) +
          own(a) * own(b) * (1 / theta(a) + 2 * beta * reach) / theta(b);
    }
  }
  return found;
}

}  // namespace pgl::engine
