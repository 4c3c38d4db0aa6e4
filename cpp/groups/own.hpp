// Each table's own graph: its weights on the shared edges, and the edges that it has besides.
#pragma once

#include "groups/departures.hpp"

namespace pgl::groups {

struct OwnFits {
  Graph shared;  // without the edges of a minority, and with the shared weights
  std::vector<TableModel> under_shared;  // each table's model before it was refitted
  std::vector<fit::Proposal> proposals;  // assessed
  inference::Goodness goodness;          // of them all
};

// The weights are shrunk towards the shared ones, by as much as the tables are seen to agree. All
// tables' further pairs are tested as one family. If the model `holds`, a table can also be found
// to lack a shared edge. Otherwise a weight near zero says too little.
OwnFits own_fits(const Tables& tables, const fit::Proposal& shared, bool holds,
                 const fit::Job& job);

}  // namespace pgl::groups
