// The slopes and curvatures of moment matching, against dense matrices and finite differences.

#include <random>

#include "engine/moment_match.hpp"
#include "graph/filter.hpp"
#include "graph/series.hpp"
#include "linalg/dense.hpp"
#include "tests/check.hpp"

namespace pgl::data_tests {

using engine::CovarianceModel;

namespace {

constexpr Index kNodes = 12;
constexpr double kStep = 1e-5;

// A ring with two chords, one of which closes a triangle.
CovarianceModel ring_model(const Vector& taps) {
  Graph graph{{0, kNodes - 1, 0.3}, {0, 2, 0.2}, {3, 8, -0.25}};
  for (Index b = 1; b < kNodes; ++b) graph.push_back({b - 1, b, b % 2 == 0 ? 0.3 : 0.4});
  return {sorted_pairs(graph, kNodes), Vector::LinSpaced(kNodes, -0.2, 0.3), {taps, 0.1}};
}

Matrix covariance_of(const CovarianceModel& model) {
  Matrix shift(kNodes, kNodes);
  fill_shift(model.graph, false, shift);
  Matrix filter = Matrix::Zero(kNodes, kNodes);
  for (const double tap : model.response.taps.reverse()) {
    filter = filter.lazyProduct(shift).eval();
    filter.diagonal().array() += tap;
  }
  Matrix square = filter.lazyProduct(filter);
  square.diagonal().array() += model.response.noise;
  return model.scales().asDiagonal() * square * model.scales().asDiagonal();
}

// The derivative of the covariance along whatever `move` changes.
template <class Move>
Matrix change_of(const CovarianceModel& model, const Move& move) {
  CovarianceModel up = model;
  CovarianceModel down = model;
  move(up, kStep);
  move(down, -kStep);
  return (covariance_of(up) - covariance_of(down)) / (2 * kStep);
}

Matrix by_pair(const CovarianceModel& model, const Edge& pair) {
  return change_of(model, [&](CovarianceModel& moved, double step) {
    moved.graph = joined(moved.graph, {{pair.a, pair.b, step}});
  });
}

Matrix by_scale(const CovarianceModel& model, Index node) {
  return change_of(model,
                   [&](CovarianceModel& moved, double step) { moved.log_scales(node) += step; });
}

Floats some_root() {
  std::mt19937 random;
  return Floats::NullaryExpr(2 * kLanes, kNodes,
                             [&] { return std::ldexp(static_cast<float>(random()), -33) - 0.25F; });
}

// With its ridge this model's covariance is I, so it leaves the least squares plain.
CovarianceModel unweighted() {
  return {{}, Vector::Zero(kNodes), {Vector::Zero(1), 1 - kWeightingRidge}};
}

double inner(const Matrix& left, const Matrix& right) { return left.cwiseProduct(right).sum(); }

bool is_near(double value, double expected) {
  return std::abs(value - expected) < 1e-4 * (1 + std::abs(expected));
}

}  // namespace

PGL_TEST(the_slopes_are_those_of_least_squares) {
  const Floats root = some_root();
  const Matrix sample = root.transpose().lazyProduct(root).cast<double>();
  const engine::Probes probes({}, kNodes, 2 * kNodes);
  const Graph others{{1, 5, 0}, {4, 6, 0}};
  Monitor monitor;
  engine::MomentMatch match(root, probes, unweighted(), monitor);
  for (const Index n_taps : {2, 3, 4}) {
    const CovarianceModel model = ring_model(Vector::LinSpaced(n_taps, 0.4, 1));
    const Matrix gap = covariance_of(model) - sample;
    const engine::Slopes slopes = match.slopes(model, probes, &others);
    PGL_CHECK(is_near(slopes.loss, (gap.squaredNorm() - sample.squaredNorm()) / 2));
    for (Index e = 0; e < slopes.by_weight.size(); ++e)
      PGL_CHECK(is_near(slopes.by_weight(e), inner(gap, by_pair(model, model.graph[e]))));
    for (Index e = 0; e < slopes.by_other.size(); ++e)
      PGL_CHECK(is_near(slopes.by_other(e), inner(gap, by_pair(model, others[e]))));
    for (Index a = 0; a < kNodes; ++a)
      PGL_CHECK(is_near(slopes.by_log_scale(a), inner(gap, by_scale(model, a))));
  }
}

PGL_TEST(the_information_of_a_weight_is_net_of_its_scales) {
  const Floats root = some_root();
  const Matrix sample = root.transpose().lazyProduct(root).cast<double>();
  const engine::Probes probes({}, kNodes, 2 * kNodes);
  const CovarianceModel model = ring_model(Eigen::Vector3d(0.4, 1, 0.7));
  Monitor monitor;
  const engine::Information known = engine::MomentMatch(root, probes, unweighted(), monitor)
                                        .curvatures(model, model.graph)
                                        .net(model.graph, true);
  for (Index e = 0; e < known.curvature.size(); ++e) {
    const Edge& edge = model.graph[e];
    Matrix changes(kNodes * kNodes, 3);
    changes << by_scale(model, edge.a).reshaped(), by_scale(model, edge.b).reshaped(),
        by_pair(model, edge).reshaped();
    const double length = orthonormalise(changes)(2, 2);
    const Matrix image =
        sample.lazyProduct(Matrix(length * changes.col(2).reshaped(kNodes, kNodes)));
    PGL_CHECK(is_near(known.curvature(e), length * length));
    PGL_CHECK(is_near(known.slope_variance(e), 2 * inner(image, image.transpose())));
  }
}

PGL_TEST(the_weighted_slopes_vanish_at_the_truth) {
  const CovarianceModel model = ring_model(Eigen::Vector3d(0.4, 1, 0.7));
  Matrix factor = covariance_of(model);
  PGL_CHECK(linalg::cholesky(factor));
  Floats root = Floats::Zero(kLanes, kNodes);
  root.topRows(kNodes) = Matrix(factor.triangularView<Eigen::Lower>()).transpose().cast<float>();
  const engine::Probes probes({}, kNodes, 2 * kNodes);
  Monitor monitor;
  engine::MomentMatch match(root, probes, model, monitor);
  PGL_CHECK(match.slopes(model, probes).by_weight.norm() < 1e-4);
  CovarianceModel heavier = model;
  heavier.graph[0].weight += 0.05;
  PGL_CHECK(match.slopes(heavier, probes).by_weight(0) > 0.01);
}

PGL_TEST(a_series_inverts_a_polynomial_that_nearly_has_a_root) {
  const Eigen::Vector3d square(0.5001, 0, 0.5);  // x² + 0.0001
  const Eigen::ArrayXd points = Eigen::ArrayXd::LinSpaced(101, -1, 1);
  const Eigen::ArrayXd inverses = series_at(inverse_series(square, 1e-8), points);
  PGL_CHECK((inverses * (points.square() + 1e-4) - 1).abs().maxCoeff() < 1e-7);
}

}  // namespace pgl::data_tests
