#include "screen/nodewise.hpp"

#include <array>

#include "linalg/lanes.hpp"
#include "linalg/ordered.hpp"
#include "screen/constants.hpp"

namespace pgl::screen {
namespace {

using Lanes = std::array<float, kLanes>;
static_assert(kCandidates <= kLanes);

// The products of columns. Among few nodes the regressions share most of them, so they are all
// taken at once, in an array of at most twice the table's size.
class Products {
 public:
  Products(const Floats& columns, Monitor& monitor) : columns_(columns) {
    const Index n = columns.cols();
    if (n > std::min(kExactNodes, 2 * columns.rows())) return;
    constexpr Index kWidth = 8 * kLanes;
    all_.resize(n, n);
    for (Index first = 0; first < n; first += kWidth) {
      monitor.poll();
      const Index width = std::min(kWidth, n - first);
      const Index depth = linalg::used_depth(columns.middleCols(first, width));
      linalg::ordered::multiply(linalg::Op::transposed, columns.block(0, first, depth, n - first),
                                linalg::Op::plain, columns.block(0, first, depth, width),
                                all_.block(first, first, n - first, width));
    }
    linalg::mirror_lower(all_);
  }

  float operator()(Index a, Index b) const {
    if (all_.size() > 0) return all_(b, a);
    return linalg::dot(&columns_(0, a), &columns_(0, b), columns_.rows());
  }

 private:
  const Floats& columns_;
  Floats all_;
};

// Coordinate descent. A column of the Gram matrix is computed when its coefficient first moves.
class Regression {
 public:
  Regression(const Products& product, Index node, const Candidates& candidates, bool is_signed)
      : product_(product),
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
  const Lanes& column(Index k) {
    for (Index j = 0; !known_[k] && j < count_; ++j)
      gram_[k][j] = known_[j] ? gram_[j][k] : product_(near_[k].node, near_[j].node);
    known_[k] = true;
    return gram_[k];
  }

  const Products& product_;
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
  Monitor::poll_before(coefficients.size());
  graph.reserve(kCandidates * residuals.size());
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
  const Products products(columns, monitor);
  Floats light(kCandidates, n);
  Floats heavy(kCandidates, n);
  Matrix residuals(n, 2);
  linalg::polled_for(n, kCandidates * kCandidates * columns.rows() / 4, monitor, [&](Index node) {
    Regression regression(products, node, candidates, rules.is_signed);
    const auto penalty = static_cast<float>(lasso);
    residuals(node, 0) = regression.solve(penalty, kLightRidge, &light(0, node));
    residuals(node, 1) = regression.solve(penalty, kHeavyRidge, &heavy(0, node));
  });
  if (rules.falling) light = -light;
  return {averaged(candidates, light, residuals.col(0)),
          averaged(candidates, heavy, residuals.col(1))};
}

}  // namespace pgl::screen
