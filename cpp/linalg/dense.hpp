// Dense products and factorisations. Outputs are sized by the caller and alias no input.
#pragma once

#include "linalg/types.hpp"

namespace pgl::linalg {

enum class Op : char { plain = 'N', transposed = 'T' };

// out = alpha op(a) op(b) + beta out
void multiply(Op op_a, ConstView a, Op op_b, ConstView b, View out, double alpha = 1,
              double beta = 0);
void multiply(Op op_a, ConstViewOf<float> a, Op op_b, ConstViewOf<float> b, ViewOf<float> out,
              float alpha = 1, float beta = 0);

// op(a) op(b), as a new matrix.
template <class Scalar>
MatrixOf<Scalar> product_of(Op op_a, ConstViewOf<Scalar> a, Op op_b, ConstViewOf<Scalar> b) {
  MatrixOf<Scalar> out(op_a == Op::plain ? a.rows() : a.cols(),
                       op_b == Op::plain ? b.cols() : b.rows());
  multiply(op_a, a, op_b, b, ViewOf<Scalar>(out));
  return out;
}

// out = op(a) op(b), known to be symmetric: little more than half of it is computed.
void multiply_symmetric(Op op_a, ConstView a, Op op_b, ConstView b, View out);
void multiply_symmetric(Op op_a, ConstViewOf<float> a, Op op_b, ConstViewOf<float> b,
                        ViewOf<float> out);

// The same for a caller that reads only the lower triangle: the rest of out is left undefined.
void multiply_lower(Op op_a, ConstView a, Op op_b, ConstView b, View out);
void multiply_lower(Op op_a, ConstViewOf<float> a, Op op_b, ConstViewOf<float> b,
                    ViewOf<float> out);

// b = (the lower triangle of a) b
void multiply_by_lower(ConstViewOf<float> a, ViewOf<float> b);

// out = op(a) op(a)ᵀ, exactly symmetric.
void gram(Op op, ConstView a, View out);
void gram(Op op, ConstViewOf<float> a, ViewOf<float> out);

// Adds weight × op(a) op(a)ᵀ to the lower triangle of out. The rest of out is left as it is.
void add_lower_gram(Op op, ConstView a, View out, double weight = 1);

// out = aᵀ
void transpose(ConstView a, View out);

// Copies the lower triangle to the upper.
void mirror_lower(View a);
void mirror_lower(ViewOf<float> a);

// Replaces the lower triangle of a by L, where a = L Lᵀ. False if a is not positive definite.
[[nodiscard]] bool cholesky(View a);

// b = op(L)⁻¹ b, for the factor that cholesky() left.
void solve_lower(Op op, ConstView factor, View b);

// Replaces the factor that cholesky() left by the whole inverse of the factored matrix.
void invert_from_cholesky(View factor);

// log det of the matrix that cholesky() factored.
double log_det_from_cholesky(ConstView factor);

}  // namespace pgl::linalg
