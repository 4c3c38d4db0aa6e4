#include "fit/describe.hpp"

#include "engine/spectral_filter.hpp"
#include "fit/relabel.hpp"
#include "graph/polynomial.hpp"
#include "graph/series.hpp"
#include "inference/penalties.hpp"
#include "linalg/dense.hpp"
#include "linalg/median.hpp"

namespace pgl::fit {
namespace {

// Up to this many nodes the model's variances cost little, and are matched to the columns'.
constexpr Index kMatchedNodes = 1024;

// Matched moments have no likelihood, and keep their filter.
Model with_new_filter(const Proposal& proposal, const Job& job) {
  Model model = proposal.model;
  const Dataset& data = proposal.data;
  if (proposal.method() == Method::moments) return model;
  if (proposal.method() == Method::sparse) {
    const double penalty = inference::Penalties::for_data(data.size(), data.n_samples()).degree;
    const engine::FilterPlan plan{job.settings.family.degree, penalty, data.n_samples(),
                                  proposal.estimate.shrinkage};
    return engine::with_filter(std::move(model), data.values(), plan, job.monitor);
  }
  const Matrix scaled = data.values().cast<double>() * model.scales.cwiseInverse().asDiagonal();
  model.variances = linalg::product_of<double>(linalg::Op::plain, scaled, linalg::Op::transposed,
                                               model.coordinates)
                        .colwise()
                        .squaredNorm();
  model.variances.array() += kFloatRounding * model.variances.mean();
  model.filter =
      fit_filter(model.eigenvalues, model.variances, {model.filter.side, model.filter.degree()});
  return model;
}

// The diagonal of f(S).
Vector variances_under(const Model& model, Monitor& monitor) {
  const Index n = model.scales.size();
  if (model.is_dense())
    return model.coordinates.cwiseAbs2().transpose().lazyProduct(model.filter.response);
  const Filter& filter = model.filter;
  Floats units = Floats::Identity((n + kLanes - 1) / kLanes * kLanes, n);
  const Vector series = filter.side == Side::covariance ? filter.coefficients
                                                        : inverse_series(filter.coefficients, 0.05);
  Chebyshev(model.graph, n, model.laplacian, filter.low, filter.high)
      .apply(series, Vector::Ones(n), units, monitor);
  return units.diagonal().cast<double>().cwiseMax(filter.response.minCoeff());
}

}  // namespace

Model with_typical_variance(Model model, Monitor& monitor) {
  if (model.scales.size() > kMatchedNodes) return model;
  monitor.in_time([&] {
    model.scales /= std::sqrt(
        linalg::median_of(variances_under(model, monitor).cwiseProduct(model.scales.cwiseAbs2())));
  });
  return model;
}

Proposal transferred(const Proposal& found, const data::Source& given) {
  const std::vector<Index> places = given.root->places();
  std::vector<Index> moved, from(places.size());
  for (const Index node : found.data.source().root->nodes) {
    from[places[node]] = static_cast<Index>(moved.size());
    moved.push_back(places[node]);
  }
  Proposal own{Dataset(given)};
  own.estimate.shrinkage = found.estimate.shrinkage;
  Model& model = own.model = found.model;
  model.graph = relabelled(std::move(model.graph), moved);
  model.scales = found.model.scales(from);
  model.scaled = true;
  if (model.is_dense()) model.coordinates = found.model.coordinates(Eigen::all, from);
  return own;
}

// The scales give each column its variance. The most likely ones would not, as the graph need not
// suit these rows well.
Proposal described_anew(const Proposal& found, const data::Source& given, const Job& job) {
  Proposal own = transferred(found, given);
  const Index n_factors = found.data.n_factors();
  const auto assess = [&] {
    std::tie(own.assessment, own.data) =
        inference::assess(own.data.whole(), own.model, n_factors, {}, false, job.monitor);
  };
  for (int round = 0; round < (n_factors > 0 ? 4 : 2); ++round) {
    if (n_factors > 0) assess();
    own.model = with_new_filter(own, job);
    if (own.data.size() > kMatchedNodes) break;
    const Vector left = own.data.values().colwise().squaredNorm().cast<double>();
    own.model.scales = left.cwiseMax(kFloatRounding)
                           .cwiseQuotient(variances_under(own.model, job.monitor))
                           .cwiseSqrt();
  }
  assess();
  own.misspecification = own.goodness().misspecification();
  return own;
}

}  // namespace pgl::fit
