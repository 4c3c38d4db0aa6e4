// The search when the nodes' units are unknown.
//
// If Σ = D f(S) D, then M = D S D⁻¹ makes M Σ symmetric. That is linear in M and does not involve
// D, so the search can run in one fixed eigenbasis and read D from the ratios M_ij / M_ji.
#pragma once

#include "dense/search.hpp"

namespace pgl::dense {

struct ScaledGuess {
  Floats graph;
  Vector log_scales;  // in the sample's units
};

ScaledGuess search_with_scales(const Sample& sample, const GraphRules& rules, Floats start,
                               const SearchPlan& plan, Monitor& monitor);

}  // namespace pgl::dense
