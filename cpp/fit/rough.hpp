// What both kinds of fit do about data that they fit only roughly.
#pragma once

#include "fit/solution.hpp"
#include "model/settings.hpp"

namespace pgl::scoring {

bool is_rough(const Goodness& goodness, const Settings& settings);

bool wants_slack(const Goodness& goodness, const Settings& settings);

// Of trials on held-out rows of n nodes, the first of which has no slack.
Slack best_of(const std::vector<Slack>& trials, Index n);

// The best of the solution's trials; without any, what this dispersion suggests.
Slack chosen_slack(const Solution& solution, double dispersion);

// The product of `rows` with themselves is the sample's covariance. Without a share they are
// unused.
void add_slack(const Slack& slack, ConstView rows, Solution& solution);

}  // namespace pgl::scoring
