#include "sparse/nodewise.hpp"

#include <array>

#include "linalg/parallel.hpp"

namespace pgl::scoring::sparse {
namespace {

// A start need not be exact.
constexpr int kMostSweeps = 50;
constexpr float kSettledChange = 5e-3F;

using Lanes = std::array<float, kLanes>;
static_assert(kCandidates <= kLanes);

// Coordinate descent. A column of the Gram matrix is computed when its coefficient first moves.
double regress(const Floats& columns, Index node, const Candidates& candidates, float lasso,
               float ridge, bool is_signed, float* coefficients) {
  const Index count = candidates.count(node);
  const auto product = [&](Index a, Index b) {
    return dot(columns.col(a).data(), columns.col(b).data(), columns.rows());
  };
  std::array<Correlate, kLanes> near{};
  std::copy_n(candidates.of(node), count, near.begin());
  std::sort(near.begin(), near.begin() + count,
            [](const Correlate& x, const Correlate& y) { return x.size > y.size; });
  Lanes target{};
  for (Index k = 0; k < count; ++k) {
    target[k] = is_signed ? product(node, near[k].node) : near[k].size;
  }
  Lanes slope = target;
  Lanes found{};
  std::array<Lanes, kLanes> gram{};
  std::array<bool, kLanes> known{};
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    float largest = 0;
    for (Index k = 0; k < count; ++k) {
      if (found[k] == 0 && (is_signed ? std::abs(slope[k]) : slope[k]) <= lasso) continue;
      if (!known[k]) {
        for (Index j = 0; j < count; ++j) {
          gram[k][j] = known[j] ? gram[j][k] : product(near[k].node, near[j].node);
        }
        gram[k][k] += ridge;
        known[k] = true;
      }
      const float pull = slope[k] + gram[k][k] * found[k];
      const float soft = is_signed && pull < -lasso ? pull + lasso : std::max(pull - lasso, 0.0F);
      const float change = soft / gram[k][k] - found[k];
      found[k] += change;
      for (Index l = 0; l < kLanes; ++l) slope[l] -= change * gram[k][l];
      largest = std::max(largest, std::abs(change));
    }
    if (largest < kSettledChange) break;
  }
  double residual = product(node, node) + ridge;
  for (Index k = 0; k < count; ++k) {
    residual -= found[k] * (target[k] + slope[k]);
    for (Index j = 0; j < count; ++j) {
      if (candidates.of(node)[j].node == near[k].node) coefficients[j] = found[k];
    }
  }
  return std::max<double>(residual, ridge);
}

}  // namespace

NodewiseFit fit_nodewise(const Floats& columns, const Candidates& candidates, double lasso,
                         double ridge, const GraphRules& rules, Monitor& monitor) {
  const Index n = columns.cols();
  Floats coefficients = Floats::Zero(kCandidates, n);
  NodewiseFit fit{{}, Vector::Ones(n)};
  linalg::polled_for(n, kCandidates * kCandidates * columns.rows() / 4, monitor, [&](Index node) {
    fit.residual_variances(node) =
        regress(columns, node, candidates, static_cast<float>(lasso), static_cast<float>(ridge),
                rules.is_signed, coefficients.col(node).data());
  });
  for (Index a = 0; a < n; ++a) {
    for (Index k = 0; k < candidates.count(a); ++k) {
      const Index b = candidates.of(a)[k].node;
      const double ratio = fit.residual_variances(b) / fit.residual_variances(a);
      if (coefficients(k, a) != 0) {
        fit.graph.push_back(
            pair_of(a, b, (rules.falling ? -0.5 : 0.5) * coefficients(k, a) * std::sqrt(ratio)));
      }
    }
  }
  fit.graph = sorted_pairs(std::move(fit.graph), n);
  return fit;
}

}  // namespace pgl::scoring::sparse
