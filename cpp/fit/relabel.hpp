// Between the caller's order of nodes and that of the root, in which the sparse engine works.
#pragma once

#include "fit/solution.hpp"
#include "model/settings.hpp"
#include "moments/root.hpp"

namespace pgl::scoring {

Settings in_root_order(Settings settings, const moments::Root& root);

Solution in_given_order(Solution solution, const moments::Root& root);

}  // namespace pgl::scoring
