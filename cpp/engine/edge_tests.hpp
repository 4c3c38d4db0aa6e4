// Wald statistics of a model's edges, and score statistics of the pairs that might join them.
#pragma once

#include "engine/information.hpp"

namespace pgl::engine {

struct WaldTests {
  Vector statistics;  // calibrated to the tail of χ² on one degree of freedom
  Vector z_scores;    // the size of each weight over its standard error
};

WaldTests test_edges(const Floats& root, const QuadraticModel& model, double ridge,
                     double n_samples, Monitor& monitor);

// The same, from the information of the edges among n nodes.
WaldTests wald_tests(const Graph& graph, Index n, const Information& known, double n_samples);

struct ScoreTests {
  Graph pairs;  // each with the weight that it would have if it entered alone
  Vector statistics;
  Graph later;  // pairs that are too weak to test now, but may gain as others enter
};

// The statistic that a pair needs to enter. It is lower for one whose correlation is over a bar.
struct Hurdle {
  double any;
  double related;
  double correlation;
};

// Tests the pairs that have some hope of clearing the hurdle.
ScoreTests test_pairs(const Floats& root, const QuadraticModel& model, double ridge,
                      double n_samples, const GraphRules& rules, const Graph& pairs,
                      const Hurdle& hurdle, Monitor& monitor);

// Its two halves: the pairs that have hope, each with minus its slope, and then their tests.
ScoreTests hopeful_pairs(const Floats& root, const QuadraticModel& model, double ridge,
                         double n_samples, const GraphRules& rules, const Graph& pairs,
                         const Vector& slopes, const Hurdle& hurdle, Monitor& monitor);
ScoreTests with_statistics(ScoreTests hopeful, const Information& known, double n_samples);

}  // namespace pgl::engine
