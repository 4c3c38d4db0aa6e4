#include "engine/moment_match.hpp"

#include <optional>

#include "graph/model.hpp"
#include "graph/series.hpp"

namespace pgl::engine {

MomentMatch::MomentMatch(const Floats& root, const Probes& probes, const CovarianceModel& about,
                         Monitor& monitor)
    : root_(root),
      probes_(probes),
      monitor_(monitor),
      weighting_(weighting_of(root, about, monitor)),
      sums_(monitor) {}

MomentMatch::Weighting MomentMatch::weighting_of(const Floats& root, const CovarianceModel& about,
                                                 Monitor& monitor) {
  Spectrum spectrum = spectrum_of(about.graph, root.cols(), false, monitor);
  const double low = spectrum.low;
  const double high = spectrum.high;
  double ridge = kWeightingRidge * about.typical_variance();
  const auto series_to = [&](double power) {
    return series_of(
        [&](const Eigen::ArrayXd& x) -> Eigen::ArrayXd {
          return (about.response.at(low + (high - low) * (x + 1) / 2) + ridge).pow(power);
        },
        kWeightingError, 2 * kWeightingTerms);
  };
  // Hubs stretch the spectrum, which takes a higher degree, or else a larger ridge.
  Vector series = series_to(-1);
  for (int round = 0; round < kMostHalvings && series.size() > kWeightingTerms; ++round) {
    ridge *= 2;
    series = series_to(-1);
  }
  Weighting found{std::move(spectrum),
                  Chebyshev(about.graph, root.cols(), false, low, high),
                  about.scales().cwiseInverse(),
                  std::move(series),
                  series_to(-0.5),
                  linalg::large_matrix<float>(root.rows(), root.cols())};
  found.data = root;
  found.polynomials.apply(found.series, found.inverse_scales, found.data, monitor);
  return found;
}

StripSource MomentMatch::simulated(const CovarianceModel& model, const Probes& probes) const {
  const Vector& inverses = weighting_.inverse_scales;
  return weighting_.polynomials.filtered(probes.simulated(model, inverses), weighting_.series,
                                         inverses.cwiseProduct(model.scales()));
}

Slopes MomentMatch::slopes(const CovarianceModel& model, const Probes& probes,
                           const Graph* others) {
  const Index n = root_.cols();
  const Shift shift(model.graph, n);
  const std::optional<Shift> asked =
      others != nullptr ? std::make_optional<Shift>(*others, n) : std::nullopt;
  const Vector coefficients = model.response.coefficients();
  const auto moments_of = [&](const StripSource& rows) {
    return sums_.of(rows, shift, coefficients, asked ? &*asked : nullptr);
  };
  const Moments own = moments_of(simulated(model, probes));
  const Moments seen = moments_of(linalg::scaled_rows(weighting_.data, model.scales()));
  const Matrix gaps = own.by_node - seen.by_node;
  const double loss = coefficients.dot((own.by_node / 2 - seen.by_node).rowwise().sum());
  return {std::isfinite(loss) ? loss : HUGE_VAL, own.by_weight - seen.by_weight,
          2 * gaps.transpose().lazyProduct(coefficients), gaps.rowwise().sum(),
          own.by_other - seen.by_other};
}

Curvatures MomentMatch::curvatures(const CovarianceModel& model, const Graph& pairs) {
  const Index n = root_.cols();
  Curvatures found{n, model.response.coefficients(), {}, {}, {}};
  const Index degree = found.coefficients.size() - 1;
  const Shift shift(model.graph, n);
  const Vector scales = model.scales();
  const auto& [spectrum, polynomials, inverse_scales, series, root_series, unused] = weighting_;
  const StripSource white =
      polynomials.filtered(probes_.white(), root_series, inverse_scales.cwiseProduct(scales));
  Quadrature rule = spectrum.rule;
  const double width = std::max(spectrum.high - spectrum.low, kRounding);
  rule.weights.array() *=
      series_at(series, 2 * (rule.nodes.array() - spectrum.low) / width - 1).square();
  found.of_weighting = sums_.grams(white, shift, degree, pairs);
  found.of_data = sums_.grams(linalg::scaled_rows(weighting_.data, scales), shift, degree, pairs);
  Matrix powers(rule.nodes.size(), degree + 1);
  powers.col(0) = rule.weights.cwiseSqrt();
  for (Index k = 1; k <= degree; ++k) powers.col(k) = powers.col(k - 1).cwiseProduct(rule.nodes);
  found.of_coefficients = powers.transpose().lazyProduct(powers);
  return found;
}

// tr (A Σ)² has the unbiased estimate tr (A C)² − (tr A C)² / R, less a trifle. Under the model,
// R / 2 times the loss's estimate has the standard deviation tr (A M)².
double MomentMatch::misfit(const CovarianceModel& model, double n_samples) {
  const Floats products = symmetric_product(root_, weighting_.data, monitor_);
  const double trace = products.diagonal().cast<double>().sum();
  const double squares = products.cast<double>().squaredNorm();
  const Shift shift(model.graph, root_.cols());
  const Vector coefficients = model.response.coefficients();
  const auto trace_of = [&](const StripSource& rows) {
    return coefficients.dot(sums_.of(rows, shift, coefficients).by_node.rowwise().sum());
  };
  const double own = trace_of(simulated(model, probes_));
  const double seen = trace_of(linalg::scaled_rows(weighting_.data, model.scales()));
  const double distance = squares - (trace * trace + own) / n_samples - 2 * seen + own;
  return n_samples / 2 * distance / own;
}

}  // namespace pgl::engine
