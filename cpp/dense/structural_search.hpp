// The search for a structural equation, whose precision is (cI − S)².
//
// Then cI − S = C^(−1/2) Q for some orthogonal Q. That uses the eigenvalues of C as well as its
// eigenvectors, so it holds up where S has eigenvalues on both sides of c and few samples mix them.
#pragma once

#include "dense/search.hpp"

namespace pgl::dense {

// Relaxed Douglas-Rachford between those roots and the sparse graphs, from a guess of the graph.
Floats structural_search(const Sample& sample, const GraphRules& rules, const Floats& start,
                         Monitor& monitor);

}  // namespace pgl::dense
