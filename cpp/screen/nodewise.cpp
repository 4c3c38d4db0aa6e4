#include "screen/nodewise.hpp"

#include <array>

#include "linalg/lanes.hpp"

namespace pgl::screen {
namespace {

using Lanes = std::array<float, kLanes>;
static_assert(kCandidates <= kLanes);

// Coordinate descent. A column of the Gram matrix is computed when its coefficient first moves.
class Regression {
 public:
  Regression(const Floats& columns, Index node, const Candidates& candidates, bool is_signed)
      : columns_(columns),
        near_(candidates.of(node)),
        count_(candidates.count(node)),
        is_signed_(is_signed),
        variance_(product(node, node)) {
    for (Index k = 0; k < count_; ++k)
      target_[k] = is_signed ? product(node, near_[k].node) : near_[k].size;
  }

  // Returns the variance that is left, the ridge included. The penalties are shares of the node's
  // variance, which is under 1 beside factors.
  double solve(float lasso, float ridge, float* coefficients) {
    const float enough = std::max(lasso / 10, 1e-3F);  // A start need not be exact.
    lasso *= variance_;
    ridge *= std::max<float>(variance_, kFloatRounding);
    Lanes slope = target_;
    Lanes found{};
    float largest = 1;
    for (int sweep = 0; sweep < kMostSteps && largest >= enough; ++sweep) {
      largest = 0;
      for (Index k = 0; k < count_; ++k) {
        if (found[k] == 0 && (is_signed_ ? std::abs(slope[k]) : slope[k]) <= lasso) continue;
        const Lanes& gram = column(k);
        const float pull = slope[k] + (gram[k] + ridge) * found[k];
        const float soft =
            is_signed_ && pull < -lasso ? pull + lasso : std::max(pull - lasso, 0.0F);
        const float change = soft / (gram[k] + ridge) - found[k];
        found[k] += change;
        for (Index l = 0; l < kLanes; ++l) slope[l] -= change * gram[l];
        slope[k] -= change * ridge;
        largest = std::max(largest, std::abs(change));
      }
    }
    double residual = variance_ + ridge;
    for (Index k = 0; k < count_; ++k) residual -= found[k] * (target_[k] + slope[k]);
    std::copy_n(found.begin(), count_, coefficients);
    return std::max<double>(residual, ridge);
  }

 private:
  [[nodiscard]] float product(Index a, Index b) const {
    return linalg::dot(columns_.col(a).data(), columns_.col(b).data(), columns_.rows());
  }

  const Lanes& column(Index k) {
    for (Index j = 0; !known_[k] && j < count_; ++j)
      gram_[k][j] = known_[j] ? gram_[j][k] : product(near_[k].node, near_[j].node);
    known_[k] = true;
    return gram_[k];
  }

  const Floats& columns_;
  const Correlate* near_;
  Index count_;
  bool is_signed_;
  float variance_;
  Lanes target_{};
  std::array<Lanes, kLanes> gram_{};
  std::array<bool, kLanes> known_{};
};

NodewiseFit averaged(const Candidates& candidates, const Floats& coefficients, Vector residuals) {
  Graph graph;
  for (Index a = 0; a < residuals.size(); ++a) {
    for (Index k = 0; k < candidates.count(a); ++k) {
      const Index b = candidates.of(a)[k].node;
      if (coefficients(k, a) == 0) continue;
      graph.push_back(
          pair_of(a, b, coefficients(k, a) * std::sqrt(residuals(b) / residuals(a)) / 2));
    }
  }
  return {sorted_pairs(std::move(graph), residuals.size()), std::move(residuals)};
}

}  // namespace

std::pair<NodewiseFit, NodewiseFit> fit_nodewise(const Floats& columns,
                                                 const Candidates& candidates, double lasso,
                                                 const GraphRules& rules, Monitor& monitor) {
  const Index n = columns.cols();
  Floats light(kCandidates, n);
  Floats heavy(kCandidates, n);
  Matrix residuals(n, 2);
  linalg::polled_for(n, kCandidates * kCandidates * columns.rows() / 4, monitor, [&](Index node) {
    Regression regression(columns, node, candidates, rules.is_signed);
    const auto penalty = static_cast<float>(lasso);
    residuals(node, 0) = regression.solve(penalty, kLightRidge, &light(0, node));
    residuals(node, 1) = regression.solve(penalty, kHeavyRidge, &heavy(0, node));
  });
  if (rules.falling) light = -light;
  NodewiseFit first = averaged(candidates, light, residuals.col(0));
  monitor.poll();
  return {std::move(first), averaged(candidates, heavy, residuals.col(1))};
}

}  // namespace pgl::screen
