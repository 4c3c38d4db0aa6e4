// The model of moment matching, M = D (h(S)² + noise) D, and rows that have this covariance.
#pragma once

#include "common/monitor.hpp"
#include "graph/polynomial.hpp"

namespace pgl::engine {

using linalg::StripSource;

// White noise goes through the filter h, and is measured with more white noise.
struct Response {
  Vector taps;       // of h, by ascending powers
  double noise = 0;  // the variance of the measurement

  // Those of p = h² + noise.
  [[nodiscard]] Vector coefficients() const;
  [[nodiscard]] Eigen::ArrayXd at(const Eigen::ArrayXd& eigenvalues) const;
};

struct CovarianceModel {
  Graph graph;        // S
  Vector log_scales;  // log diag(D)
  Response response;

  [[nodiscard]] Vector scales() const { return log_scales.array().exp(); }
  // That of a typical node in the units of p, given that M is near the correlations.
  [[nodiscard]] double typical_variance() const;
};

// White noise Ω with ΩᵀΩ nearer to I than a sample's. Each node has a random sign in one row. The
// error comes from the pairs that share a row, so related nodes are kept apart. With two rows for
// each node, one for the signal and one for the measurement, there is none. Probes with another
// `turn` pair other nodes, so their errors are independent.
class Probes {
 public:
  Probes(const Graph& related, Index n, double wanted_rows, Index turn = 0);

  [[nodiscard]] Index depth() const { return depth_; }

  // Ω
  [[nodiscard]] StripSource white() const;

  // Rows whose products estimate the model's covariance, times diag(sizes).
  [[nodiscard]] StripSource simulated(const CovarianceModel& model, const Vector& sizes) const;

 private:
  struct Entry {
    Index row;
    float sign;
  };

  Index depth_;
  std::vector<Entry> of_signal_;
  std::vector<Entry> of_noise_;
};

}  // namespace pgl::engine
