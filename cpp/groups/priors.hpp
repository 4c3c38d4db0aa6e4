// What the other tables say of a table's weights on the shared edges, by empirical Bayes.
#pragma once

#include "groups/departures.hpp"

namespace pgl::groups {

// Gaussian priors, in the units of the shared weights.
struct Priors {
  Departures seen;  // without precision where a table does not have the edge as a shared one
  Vector centres;
  Vector spreads;
};

// The difference in a weight that is too small to count.
double tolerance_of(const Graph& shared);

// From the departures under the shared model, as if every table had every edge.
Priors priors_of(Departures seen, const Graph& graph);

// Leaves out the edges that only a minority has, and if the model `holds` also those that single
// tables lack. One step from the shared model is too short to show a zero, so this takes the
// departures under the tables' own models.
Priors without_absences(const Priors& for_all, Departures refitted, const Graph& graph, bool holds);

}  // namespace pgl::groups
