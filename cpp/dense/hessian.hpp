// The Fisher information of the edge weights and node scales, as an explicit matrix.
#pragma once

#include "common/monitor.hpp"
#include "dense/geometry.hpp"

namespace pgl::dense {

// Rows: the `pairs`, then one scale per node if the geometry has scales.
//
// G∘G has low rank, Σ_k ± g_k g_kᵀ. With M_k = V diag(g_k) Vᵀ, the entry for edges (a, b) and
// (c, d) is 2 Σ_k ± (M_k[a,c] M_k[b,d] + M_k[a,d] M_k[b,c]), so the whole matrix costs a few
// N × N products and a few numbers per entry.
Matrix explicit_hessian(const Geometry& geometry, const Matrix& coordinates, const Graph& pairs,
                        bool laplacian, Monitor& monitor);

}  // namespace pgl::dense
