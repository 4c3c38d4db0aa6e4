#include "select/screen.hpp"

#include <algorithm>

#include "search/starts.hpp"

namespace pgl::scoring {
namespace {

// The ridge on the correlations. More is steadier, but tells fewer direct links from indirect ones.
constexpr double kScreenRidge = 1;
// Standard errors by which a pair must stand out. More loses weak edges that help to predict.
constexpr double kScreenErrors = 2;

}  // namespace

Screen make_screen(const Sample& correlation, const GraphRules& rules) {
  // With P the ridged inverse, noise gives P_ij a variance near (P C P)_ii (P C P)_jj / R.
  const Eigen::ArrayXd inverse = (correlation.spectrum.array() + kScreenRidge).inverse();
  const Vector sandwich = correlation.spectrum.array() * inverse.square();
  const Vector spreads = correlation.vectors.cwiseAbs2().lazyProduct(sandwich).cwiseSqrt();
  // The start has the range of its eigenvalues scaled to 1.
  const double range = inverse.maxCoeff() - inverse.minCoeff();
  const double bar = kScreenErrors / std::sqrt(correlation.n_samples);
  Floats weights =
      precision_start(correlation, rules, kScreenRidge / correlation.median, Sign::leading);
  for (Index b = 0; b < weights.cols(); ++b) {
    for (Index a = 0; a < weights.rows(); ++a) {
      const double size = range * (rules.is_signed ? std::abs(weights(a, b)) : weights(a, b));
      if (!(size > bar * (spreads(a) * spreads(b)))) weights(a, b) = 0;
    }
  }
  return Screen(std::move(weights));
}

void prune(const Screen& screen, Graph& graph, const GraphRules& rules) {
  const auto fails = [&](const Edge& edge) {
    return !screen.passes(edge.a, edge.b) && !rules.demands(edge.a, edge.b);
  };
  graph.erase(std::remove_if(graph.begin(), graph.end(), fails), graph.end());
  normalise(graph);
}

}  // namespace pgl::scoring
