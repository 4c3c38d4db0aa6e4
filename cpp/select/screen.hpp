#pragma once

#include "model/sample.hpp"
#include "polish/screen.hpp"

namespace pgl::scoring {

// `correlation` is the sample in units of its own deviations.
Screen make_screen(const Sample& correlation, const GraphRules& rules);

// Drops the edges that neither pass nor are required.
void prune(const Screen& screen, Graph& graph, const GraphRules& rules);

}  // namespace pgl::scoring
