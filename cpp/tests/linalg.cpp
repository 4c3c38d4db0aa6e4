#include <stdexcept>
#include <tuple>

#include "linalg/backend.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/ordered.hpp"
#include "linalg/parallel.hpp"
#include "tests/check.hpp"

namespace pgl::linalg_tests {

using linalg::Op;

namespace {

Matrix product_of(const Matrix& a, const Matrix& b) { return a.lazyProduct(b); }

Matrix positive_definite(Index n) {
  const Matrix root = Matrix::Random(n, n + 3);
  Matrix result(n, n);
  linalg::gram(Op::plain, root, result);
  return result;
}

}  // namespace

PGL_TEST(half_products_match_whole_ones_across_panels) {
  const Matrix a = Matrix::Random(3, 150);
  Matrix half(150, 150);
  linalg::gram(Op::transposed, a, half);
  PGL_CHECK((half - product_of(a.transpose(), a)).norm() < 1e-12);
}

PGL_TEST(ordered_products_match_plain_ones_across_tiles_and_blocks) {
  for (const auto& [m, n, depth] :
       {std::tuple(1, 1, 1), std::tuple(7, 5, 0), std::tuple(101, 103, 300), std::tuple(3100, 2, 3),
        std::tuple(2, 3100, 3)}) {
    const Matrix a = Matrix::Random(m, depth), b = Matrix::Random(depth, n);
    const Matrix a_turned = a.transpose(), b_turned = b.transpose(), before = Matrix::Random(m, n);
    for (const Op op_a : {Op::plain, Op::transposed}) {
      for (const Op op_b : {Op::plain, Op::transposed}) {
        Matrix out = before;
        linalg::ordered::multiply(op_a, op_a == Op::plain ? a : a_turned, op_b,
                                  op_b == Op::plain ? b : b_turned, out, 2, -1);
        PGL_CHECK((out - (2 * product_of(a, b) - before)).norm() < 1e-10);
      }
    }
    MatrixOf<float> unset = MatrixOf<float>::Constant(m, n, NAN);
    linalg::ordered::multiply(Op::plain, MatrixOf<float>(a.cast<float>()), Op::plain,
                              MatrixOf<float>(b.cast<float>()), unset);
    PGL_CHECK((unset.cast<double>() - product_of(a, b)).norm() < 1e-2);
    Matrix lower = before;
    linalg::ordered::add_lower(a, b_turned, lower, 3);
    PGL_CHECK(
        (lower - before - 3 * Matrix(product_of(a, b).triangularView<Eigen::Lower>())).norm() <
        1e-10);
  }
}

PGL_TEST(triangular_product_ignores_the_upper_triangle) {
  const MatrixOf<float> a = MatrixOf<float>::Random(6, 6);
  MatrixOf<float> b = MatrixOf<float>::Random(6, 4);
  const MatrixOf<float> expected = MatrixOf<float>(a.triangularView<Eigen::Lower>()).lazyProduct(b);
  linalg::multiply_by_lower(a, b);
  PGL_CHECK((b - expected).norm() < 1e-5);
}

PGL_TEST(cholesky_inverts_and_refuses_indefinite_matrices) {
  const Matrix a = positive_definite(9);
  Matrix inverse = a;
  PGL_CHECK(linalg::cholesky(inverse));
  linalg::invert_from_cholesky(inverse);
  PGL_CHECK(product_of(a, inverse).isIdentity(1e-9));
  Matrix negative = -a;
  PGL_CHECK(!linalg::cholesky(negative));
}

PGL_TEST(factors_and_inverses_are_the_same_in_panels) {
  const Matrix a = positive_definite(11);
  Matrix whole = a;
  PGL_CHECK(linalg::cholesky(whole));
  linalg::backend().largest_order = 4;
  Matrix factor = a;
  const bool factored = linalg::cholesky(factor);
  Matrix inverse = factor;
  linalg::invert_from_cholesky(inverse);
  linalg::backend() = {};
  PGL_CHECK(factored && factor.isApprox(whole, 1e-10) && product_of(a, inverse).isIdentity(1e-8));
}

// Clang's sanitizer requires a fake routine to have the very types that it is called with.
PGL_TEST(syrk_never_sees_more_than_the_largest_order) {
  const auto syrk = [](const char*, Op*, const int* n, const int* k, double* alpha, const double* a,
                       const int* lda, double*, double* out, const int* ldc) {
    PGL_CHECK(*n <= 4);
    const Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> part(a, *n, *k, *lda);
    Eigen::Map<Matrix, 0, Eigen::OuterStride<>>(out, *n, *n, *ldc).triangularView<Eigen::Lower>() +=
        *alpha * product_of(part, part.transpose());
  };
  linalg::backend().dsyrk = reinterpret_cast<linalg::Routine>(+syrk);
  linalg::backend().largest_order = 4;
  const Matrix a = Matrix::Random(10, 3);
  Matrix sum = Matrix::Zero(10, 10);
  linalg::add_lower_gram(Op::plain, a, sum, 2);
  linalg::backend() = {};
  PGL_CHECK(
      sum.isApprox(Matrix((2 * product_of(a, a.transpose())).triangularView<Eigen::Lower>())));
}

PGL_TEST(a_workspace_past_32_bits_is_refused_and_not_left_to_eigen) {
  bool refused = false;
  try {
    const linalg::Eigensolver solver(32'751);
  } catch (const std::length_error&) {
    refused = true;
  }
  PGL_CHECK(refused);
}

PGL_TEST(a_failed_lapack_decomposition_falls_back_on_the_intact_input) {
  const auto failing = [](const char*, const char*, const int* n, double* a, const int*, double*,
                          double*, const int*, std::int64_t*, const int*, int* info) {
    Eigen::Map<Matrix>(a, *n, *n).setZero();
    *info = 1;
  };
  linalg::backend().dsyevd = reinterpret_cast<linalg::Routine>(+failing);
  const Matrix a = positive_definite(50);
  Matrix vectors = a;
  Vector values;
  linalg::Eigensolver(50).decompose(vectors, values);
  linalg::backend() = {};
  PGL_CHECK((product_of(a, vectors) - vectors * values.asDiagonal()).norm() < 1e-9);
}

PGL_TEST(wide_integers_reach_the_blas_whole) {
  using Wide = const std::int64_t*;
  const auto gemm = [](Op*, Op*, Wide m, Wide n, Wide k, double*, const double*, Wide,
                       const double*, Wide, double*, double* out,
                       Wide) { *out = static_cast<double>(*m * 10000 + *n * 100 + *k); };
  linalg::backend().dgemm = reinterpret_cast<linalg::Routine>(+gemm);
  linalg::backend().wide_integers = true;
  Matrix out(11, 12);
  linalg::multiply(Op::plain, Matrix::Zero(11, 13), Op::plain, Matrix::Zero(13, 12), out);
  linalg::backend() = {};
  PGL_CHECK(out(0, 0) == 111213);
}

}  // namespace pgl::linalg_tests
