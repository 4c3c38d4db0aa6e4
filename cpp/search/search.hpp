// Finds a sparse graph that nearly commutes with the sample covariance, working in its eigenbasis.
#pragma once

#include "common/monitor.hpp"
#include "model/sample.hpp"

namespace pgl::scoring {

using Floats = MatrixOf<float>;

struct SearchPlan {
  // How far a step may stray from commuting, against the noise level. Less finds the graph among
  // more rivals; more copes with noisier eigenvectors.
  double slack = 2;
  double final_slack = 10;  // for the last steps, which clean the graph
  int steps = 70;
  double threshold = 0.45;  // of the peaks of an entry's row and column

  [[nodiscard]] double slack_at(int cleaning_step, int cleaning_steps) const {
    return slack * std::pow(final_slack / slack, 1.0 * cleaning_step / cleaning_steps);
  }
};

// The share of the steps that clean the graph.
constexpr double kCleaningShare = 0.3;
// The share of the dual term that a step keeps: near 1 it roams, and lower it settles.
constexpr float kMemory = 0.95F;
constexpr float kCleaningMemory = 0.8F;

struct Find {
  Floats weights;
  bool settled = false;  // the search came to rest, which it seldom does on a wrong graph

  // The strong entries. Only a settled find may be dense, as a dense start is slow to refine.
  [[nodiscard]] Graph edges(const GraphRules& rules) const;
};

// Relaxed Douglas-Rachford from `start`, a symmetric guess of the adjacency.
Find search(const Sample& sample, const GraphRules& rules, Floats start, const SearchPlan& plan,
            Monitor& monitor);

}  // namespace pgl::scoring
