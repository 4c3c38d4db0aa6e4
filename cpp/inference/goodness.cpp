#include "inference/goodness.hpp"

#include <algorithm>
#include <cmath>

namespace pgl::inference {
namespace {

// The asymptotic series below are good to 1e-8 from here on.
constexpr double kAsymptotic = 10;

// log x − ψ(x)
double digamma_gap(double x) {
  double sum = 0;
  for (; x < kAsymptotic; x += 1) sum += 1 / x - std::log1p(1 / x);
  return sum + 1 / (2 * x) + 1 / (12 * x * x) - 1 / (120 * std::pow(x, 4));
}

// ψ′(x) − 1/x
double trigamma_gap(double x) {
  double sum = 0;
  for (; x < kAsymptotic; x += 1) sum += 1 / (x * x * (x + 1));
  return sum + 1 / (2 * x * x) + 1 / (6 * std::pow(x, 3)) - 1 / (30 * std::pow(x, 5));
}

}  // namespace

GoodnessTest::GoodnessTest(Index n_nodes, double n_samples, bool by_deviance)
    : by_deviance_(by_deviance),
      rounding_(kFloatRounding * n_samples * static_cast<double>(n_nodes)) {
  const double r = n_samples;
  for (Index node = 0; node < n_nodes; ++node) {
    const auto i = static_cast<double>(node);
    if (by_deviance_) {
      // Bartlett's decomposition: det C is a product of chi-squares on R, R − 1, ... degrees.
      mean_ += r * (digamma_gap((r - i) / 2) - std::log1p(-i / r));
      variance_ += r * r * trigamma_gap((r - i) / 2) + 2 * r * i / (r - i);
    } else {
      mean_ += i + 1;
      variance_ += 2 * (i + 1);
    }
  }
}

Goodness GoodnessTest::judge(double parameters, double statistic) const {
  return {statistic >= -rounding_ ? std::max(statistic, 0.0) : HUGE_VAL,
          std::max(mean_ - parameters, 0.0), std::sqrt(std::max(variance_ - 2 * parameters, 2.0)),
          by_deviance_};
}

}  // namespace pgl::inference
