// The fit to several tables, on exact covariances.

#include <numeric>

#include "groups/likelihood.hpp"
#include "groups/solver.hpp"
#include "linalg/dense.hpp"
#include "tests/check.hpp"

namespace pgl::groups_tests {

namespace {

constexpr Index kRing = 12;

Graph ring(Index n) {
  Graph graph{{0, kRing - 1, 0.8}};
  for (Index b = 1; b < kRing; ++b) graph.push_back({b - 1, b, b % 2 == 0 ? 0.6 : 1.0});
  const auto is_beyond = [n](const Edge& edge) { return edge.b >= n; };
  graph.erase(std::remove_if(graph.begin(), graph.end(), is_beyond), graph.end());
  return sorted_pairs(graph, n);
}

// A Markov field, a falling one, and a diffusion that lacks the last node.
struct Study {
  Study() {
    add(kRing, 0.4, 0);
    add(kRing, -0.3, 0);
    add(kRing - 1, 0.6, 0.25);
  }

  void add(Index n, double gain, double beta) {
    Matrix shift(n, n);
    fill_shift(times(gain, ring(n)), false, shift);
    Matrix covariance = Matrix::Identity(n, n) - shift + beta * shift.lazyProduct(shift);
    PGL_CHECK(linalg::cholesky(covariance));
    linalg::invert_from_cholesky(covariance);
    sources.emplace_back().root =
        std::make_shared<data::Root>(data::root_of_covariance(covariance, 20'000, monitor));
    members.push_back({&sources.back(), &sources.back(), std::vector<Index>(n)});
    std::iota(members.back().nodes.begin(), members.back().nodes.end(), 0);
  }

  Monitor monitor;
  std::deque<data::Source> sources;
  std::vector<groups::Member> members;
};

}  // namespace

PGL_TEST(tables_with_different_filters_and_nodes_give_one_graph) {
  Study study;
  const groups::Solutions found = groups::solve(study.members, kRing, {}, study.monitor);
  PGL_CHECK(same_support(found.shared.graph, ring(kRing)));
  PGL_CHECK(weights_of(found.shared.graph).isApprox(weights_of(ring(kRing)), 0.02));
  for (const fit::Solution& table : found.tables) {
    const Graph truth = ring(table.scales.size());
    PGL_CHECK(same_support(table.graph, truth) && table.status == Status::converged);
    PGL_CHECK(weights_of(table.graph).isApprox(weights_of(truth), 0.02));
  }
  PGL_CHECK((found.precisions.col(2).array() == 0).count() == 2);
}

PGL_TEST(the_shared_slopes_are_those_of_the_tables_mean_loss) {
  Study study;
  const groups::Tables tables(study.members, kRing, study.monitor);
  fit::Estimate estimate;
  estimate.graph = times(0.2, ring(kRing));
  estimate.scales = Vector::LinSpaced(kRing, 0.8, 1);
  estimate.beta = 0.2;
  for (Index k = 0; k < tables.count(); ++k) {
    const auto at = static_cast<double>(k);
    estimate.tables.push_back({1.2 - at, 0.5 + at / 2, Vector::Zero(tables[k].data.size())});
  }
  const auto loss_with = [&](const Edge& change) {
    const Graph graph = joined(estimate.graph, {change});
    double loss = 0;
    for (Index k = 0; k < tables.count(); ++k) {
      const auto model = groups::model_of(tables, k, estimate, tables[k].part_of(graph));
      loss += tables[k].share * engine::PseudoLikelihood(tables[k].data.values(), study.monitor)
                                    .evaluate(Shift(model.graph, tables[k].data.size()),
                                              model.log_scales, model.beta, 0.1);
    }
    return loss;
  };
  const Graph pairs{{2, 3, 0}, {1, 7, 0}, {0, kRing - 1, 0}, {4, kRing - 1, 0}};
  const Vector slopes = groups::shared_slopes(tables, estimate, 0.1, pairs);
  for (Index e = 0; e < slopes.size(); ++e) {
    const auto& [a, b, unused] = pairs[e];
    const double slope = (loss_with({a, b, 0.01}) - loss_with({a, b, -0.01})) / 0.02;
    PGL_CHECK(std::abs(slope - slopes(e)) < 1e-3);
  }
}

}  // namespace pgl::groups_tests
