// Products whose sums have one order on any number of threads. A BLAS cuts its work by the number
// of threads and rounds each piece in its own way. Under a misspecified model the choice of edges
// magnifies a change in the last bit, so all that leads up to it multiplies here.
#pragma once

#include "linalg/dense.hpp"

namespace pgl::linalg::ordered {

// out = alpha op(a) op(b) + beta out
void multiply(Op op_a, ConstView a, Op op_b, ConstView b, View out, double alpha = 1,
              double beta = 0);
void multiply(Op op_a, ConstViewOf<float> a, Op op_b, ConstViewOf<float> b, ViewOf<float> out,
              float alpha = 1, float beta = 0);

// Adds weight × a bᵀ to out, on and below its diagonal. The rest is left as it is.
void add_lower(ConstView a, ConstView b, View out, double weight = 1);
void add_lower(ConstViewOf<float> a, ConstViewOf<float> b, ViewOf<float> out, float weight = 1);

}  // namespace pgl::linalg::ordered
