#include "inference/assessment.hpp"

#include <numeric>

#include "graph/polynomial.hpp"
#include "inference/penalties.hpp"
#include "linalg/dense.hpp"

namespace pgl::inference {
namespace {

// That of the whitened covariance, if the rows are enough to tell it.
std::optional<double> whitened_log_det(const data::Dataset& whole, const Floats& inner_products,
                                       Monitor& monitor) {
  const Index n = whole.size();
  const bool has_full_rank = whole.source().root->least_pivot > 0;
  if (!has_full_rank || !GoodnessTest::has_rows_for_deviance(n, whole.n_samples()))
    return std::nullopt;
  Floats factor = inner_products.topLeftCorner(n, n);
  if (!data::factor_in_order(factor, monitor)) return std::nullopt;
  return 2 * factor.diagonal().cast<double>().array().log().sum();
}

// For the best multiple of the model, if that is to take its place. Pearson's statistic is then
// John's test of sphericity, and a model cannot lower it by overstating every variance.
Discrepancy discrepancy_of(const Whitened& spectrum, std::optional<double> log_det,
                           const Vector& factor_sizes, bool rescales) {
  const Whitened rest = spectrum.without(factor_sizes);
  // The factors have used up the whole root.
  if (!(rest.trace > kFloatRounding * spectrum.trace)) return {0, false};
  if (!log_det) {
    const double as_it_is = rescales ? 0 : rest.squares - 2 * rest.trace + rest.n;
    return {rest.n_samples / 2 * std::max(rest.n * rest.spread(), as_it_is), false};
  }
  const double rest_log_det = *log_det - factor_sizes.array().log().sum();
  const double by_size = rescales ? std::log(rest.mean()) : rest.mean() - 1;
  return {spectrum.n_samples * (rest.n * by_size - rest_log_det), true};
}

Score score_of(const data::Dataset& whole, const Model& model, Index n_factors,
               const Discrepancy& found) {
  const Penalties penalties = Penalties::for_data(whole.size(), whole.n_samples());
  const double rows = whole.n_samples() - static_cast<double>(n_factors);
  const GoodnessTest test(whole.size() - n_factors, rows, found.by_deviance);
  return {test.judge(model.complexity().parameters(), found.statistic),
          penalties.of(model.complexity()) +
              penalties.scale * static_cast<double>(n_factors * whole.size())};
}

// False if the data's variance is the same, up to noise, along most eigenvectors, although their
// eigenvalues differ. Any other basis of those would suit the data as well.
bool identifies_its_graph(const Model& model, double n_samples) {
  const Index n = model.variances.size();
  const Index most = n / 2 + 1;
  std::vector<Index> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index i, Index j) { return model.variances(i) < model.variances(j); });
  const Eigen::ArrayXd logs = model.variances(order).array().log();
  const Eigen::ArrayXd values = model.eigenvalues(order);
  const auto spread = [](const auto& part) { return (part - part.mean()).square().mean(); };
  for (Index first = 0; most > 3 && first + most <= n; ++first) {
    if (n_samples / 2 * spread(logs.segment(first, most)) < 1 &&
        spread(values.segment(first, most)) > spread(values) / 4) {
      return false;
    }
  }
  return true;
}

double share_of(double part, double rest) { return part > 0 ? 1 / (1 + rest / part) : 0; }

}  // namespace

bool better(const Score& challenger, const Score& incumbent, double margin) {
  const Goodness& own = challenger.goodness;
  const Goodness& other = incumbent.goodness;
  const double allowed = std::clamp(other.excess() / other.spread, kSuspectZ, kAcceptableZ);
  const double misfit = std::max(own.excess() - allowed * own.spread, 0.0);
  return challenger.criterion() + (kClearWin - 1) * misfit < incumbent.criterion() - margin;
}

std::pair<Assessment, data::Dataset> assess(const data::Dataset& whole, Model& model,
                                            std::optional<Index> n_factors,
                                            const std::optional<Discrepancy>& exact, bool rescales,
                                            Monitor& monitor) {
  const auto n = static_cast<double>(whole.size());
  const double rows = whole.n_samples();
  Assessment found;
  found.is_known = true;
  found.is_identified = !model.is_dense() || identifies_its_graph(model, rows);
  double multiple = 1;  // of the model, that fits best
  if (exact) found.score = found.lenient = score_of(whole, model, 0, *exact);
  if (!exact || n_factors != 0 || !found.score.goodness.acceptable()) {
    const Floats products = model.inner_products(whole.values(), monitor);
    const Whitened spectrum(products, whole.size(), rows);
    const std::optional<double> log_det = whitened_log_det(whole, products, monitor);
    const Score plain = score_of(whole, model, 0, discrepancy_of(spectrum, log_det, {}, rescales));
    if (n_factors > 0 || !plain.goodness.acceptable()) {
      found.factors = factors_of(products, spectrum, n_factors > 0 ? n_factors : std::nullopt,
                                 !model.graph.empty(), monitor);
    }
    const Vector& sizes = found.factors.sizes;
    const Discrepancy left = discrepancy_of(spectrum, log_det, sizes, rescales);
    const bool is_exact = exact && (n_factors != 0 || sizes.size() == 0);
    found.lenient = score_of(whole, model, sizes.size(), is_exact ? *exact : left);
    if (n_factors != 0) found.score = found.lenient;
    if (n_factors == 0 && !exact) found.score = plain;
    multiple = std::max(spectrum.without(n_factors == 0 ? Vector() : sizes).mean(), kRounding);
  }

  if (rescales && !exact && multiple > kFloatRounding) {
    model.scales *= std::sqrt(multiple);
    model.variances /= multiple;
    found.factors.sizes = (found.factors.sizes / std::exchange(multiple, 1)).cwiseMax(1.0);
  }

  // The rest are deviances, each less what its parameters would gain from noise.
  const Eigen::ArrayXd sizes = found.factors.sizes;
  const data::Dataset rest = n_factors == 0 ? whole : whole.without(found.factors, monitor);
  const double own_variances =
      (1 - rest.loadings().rowwise().squaredNorm().array()).max(kFloatRounding).log().sum();
  const double by_graph = model.graph.empty()
                              ? 0
                              : rows * (own_variances - model.log_det() - n * std::log(multiple)) -
                                    model.complexity().edges;
  const double by_factors = n_factors == 0 ? 0
                                           : std::max(-rows * (own_variances + sizes.log().sum()) -
                                                          n * static_cast<double>(sizes.size()),
                                                      0.0);
  // Pearson's statistic would count a large eigenvalue by its square.
  const double beside = n_factors == 0 ? rows * (sizes - 1 - sizes.log()).sum() : 0;
  const double left = std::max(found.lenient.goodness.excess(), 0.0);
  found.explained = {share_of(by_graph, by_factors + beside + left),
                     share_of(by_factors, std::max(by_graph, 0.0) + left)};
  if (!found.lenient.goodness.acceptable())
    found.unexplained = {1 - share_of(by_graph, left), found.lenient.goodness.misfit()};
  return {std::move(found), rest};
}

double loss_of(const data::Dataset& data, const Model& model, Monitor& monitor) {
  if (model.is_dense())
    return model.log_det() + model.inner_products(data.values(), monitor).cast<double>().trace();
  const Vector series = model.filter.precision_series(1e-2);
  const Vector moments =
      Chebyshev(model.graph, data.size(), model.laplacian, model.filter.low, model.filter.high)
          .moments(linalg::scaled_rows(data.values(), model.scales.cwiseInverse()),
                   series.size() / 2, monitor);
  return model.log_det() + series.dot(moments.head(series.size()));
}

}  // namespace pgl::inference
