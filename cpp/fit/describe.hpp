// The edges are chosen on prepared rows, but the matrices describe the table as it was given.
#pragma once

#include "fit/proposal.hpp"

namespace pgl::fit {

// The same graph and filter in the order and the standard units of other rows. It fits nothing.
Proposal transferred(const Proposal& found, const data::Source& given);

// The same graph, with the filter, the scales and as many factors fitted to those rows.
Proposal described_anew(const Proposal& found, const data::Source& given, const Job& job);

// The same model at the overall scale that gives the median column its variance, which a filter
// from few rows can miss by a tenth.
Model with_typical_variance(Model model, Monitor& monitor);

}  // namespace pgl::fit
