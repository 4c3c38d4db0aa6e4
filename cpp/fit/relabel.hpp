// Between the caller's order of nodes and that of the root, in which the solver works.
#pragma once

#include "data/root.hpp"
#include "fit/settings.hpp"
#include "fit/solution.hpp"

namespace pgl::fit {

Settings in_root_order(Settings settings, const data::Root& root);

Solution in_given_order(Solution solution, const data::Root& root);

}  // namespace pgl::fit
