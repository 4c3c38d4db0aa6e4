// Conversions that the default solver's binding files share.
#pragma once

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "model/graph.hpp"

void bind_scoring_parts(pybind11::module_& module);

// The upper triangle's non-zero entries.
inline pgl::scoring::Graph graph_of(pgl::ConstView adjacency) {
  pgl::scoring::Graph graph;
  for (pgl::Index b = 0; b < adjacency.cols(); ++b) {
    for (pgl::Index a = 0; a < b; ++a) {
      if (adjacency(a, b) != 0) graph.push_back({a, b, adjacency(a, b)});
    }
  }
  return graph;
}

inline pgl::Matrix adjacency_of(const pgl::scoring::Graph& graph, pgl::Index n) {
  pgl::Matrix adjacency(n, n);
  pgl::scoring::fill_shift(graph, false, adjacency);
  return adjacency;
}
