// Trends and seasons. Series that share one predict each other, though neither drives the other.
#pragma once

#include "series/history.hpp"

namespace pgl::series {

// Regresses a linear trend and any shared seasons out of each series. `ticks` has each row's time,
// in whole steps from 0.
void remove_seasons(History& history, Vector ticks, Monitor& monitor);

}  // namespace pgl::series
