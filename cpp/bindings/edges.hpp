// Conversions that the default solver's binding files share.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "graph/graph.hpp"

// Edges as Python holds them: sources, targets and weights.
using Indices = Eigen::Matrix<std::int64_t, Eigen::Dynamic, 1>;
using EdgeArrays = std::tuple<Indices, Indices, pgl::Vector>;

// The edges keep their order. They may come from a file, so they are checked.
inline pgl::Graph graph_of(const EdgeArrays& arrays, pgl::Index n) {
  const auto& [sources, targets, weights] = arrays;
  bool sound = sources.size() == weights.size() && targets.size() == weights.size();
  pgl::Graph graph;
  for (pgl::Index e = 0; sound && e < weights.size(); ++e) {
    sound = 0 <= sources(e) && sources(e) < targets(e) && targets(e) < n;
    graph.push_back({sources(e), targets(e), weights(e)});
  }
  if (!sound) throw std::invalid_argument("The edges do not match the nodes.");
  return graph;
}

inline EdgeArrays arrays_of(const pgl::Graph& graph) {
  const auto count = static_cast<pgl::Index>(graph.size());
  EdgeArrays arrays{Indices(count), Indices(count), pgl::Vector(count)};
  auto& [sources, targets, weights] = arrays;
  for (pgl::Index e = 0; e < count; ++e) {
    sources(e) = graph[e].a;
    targets(e) = graph[e].b;
    weights(e) = graph[e].weight;
  }
  return arrays;
}

// The upper triangle's non-zero entries.
inline pgl::Graph graph_of(pgl::ConstView adjacency) {
  pgl::Graph graph;
  for (pgl::Index b = 0; b < adjacency.cols(); ++b) {
    for (pgl::Index a = 0; a < b; ++a) {
      if (adjacency(a, b) != 0) graph.push_back({a, b, adjacency(a, b)});
    }
  }
  return graph;
}

inline pgl::Matrix adjacency_of(const pgl::Graph& graph, pgl::Index n) {
  pgl::Matrix adjacency(n, n);
  pgl::fill_shift(graph, false, adjacency);
  return adjacency;
}
