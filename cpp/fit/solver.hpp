// The default solver: the sparse graph S and the polynomial filter that best explain a covariance.
#pragma once

#include "common/monitor.hpp"
#include "fit/data.hpp"
#include "fit/solution.hpp"
#include "model/settings.hpp"

namespace pgl::scoring {

// Whether only the dense steps can fit what the settings ask for.
bool needs_dense(const Settings& settings);

Solution solve(const Data& data, const Settings& settings, Monitor& monitor);

}  // namespace pgl::scoring
