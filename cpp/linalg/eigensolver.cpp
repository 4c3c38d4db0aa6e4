#include "linalg/eigensolver.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "linalg/backend.hpp"

namespace pgl::linalg {
namespace {

// Up to this size Eigen's QR iteration beats LAPACK's divide and conquer.
constexpr Index kSmallDecomposition = 48;

}  // namespace

struct Eigensolver::Portable {
  Eigen::SelfAdjointEigenSolver<Matrix> solver;
};

Eigensolver::Eigensolver(Index n) : portable_(std::make_unique<Portable>()) {
  // dsyevd's documented minimum, plus what dormtr needs to work in blocks of up to 64 columns.
  const Index work = (1 + 6 * n + 2 * n * n) + 64 * (n + 65);
  if (!backend().wide_integers && work > std::numeric_limits<std::int32_t>::max()) {
    throw std::length_error(
        "An eigendecomposition of order " + std::to_string(n) +
        " needs more workspace than the 32-bit LAPACK of this SciPy can address. Fit fewer "
        "columns, or leave out the options that need dense matrices.");
  }
  if (backend().dsyevd != nullptr && n > kSmallDecomposition) {
    work_.resize(work);
    backup_.resize(n * (n + 1) / 2);
    integer_work_.resize(3 + 5 * n);
  }
}

Eigensolver::~Eigensolver() = default;

bool Eigensolver::by_lapack(Matrix& matrix, Vector& values) {
  const Index size = matrix.rows();
  const auto saved = [&](Index j) { return backup_.segment(j * size - j * (j - 1) / 2, size - j); };
  for (Index j = 0; j < size; ++j) saved(j) = matrix.col(j).tail(size - j);
  const bool solved = with_integer_type([&](auto info) {
    using Int = decltype(info);
    const auto n = Int(matrix.rows()), lwork = Int(work_.size());
    const auto liwork = Int(integer_work_.size());
    call_lapack(n, backend().dsyevd, "V", "L", &n, matrix.data(), &n, values.data(), work_.data(),
                &lwork, integer_work_.data(), &liwork, &info);
    return info == 0;
  });
  // dsyevd can fail to converge, and has then overwritten its input.
  for (Index j = 0; !solved && j < size; ++j) matrix.col(j).tail(size - j) = saved(j);
  return solved;
}

void Eigensolver::decompose(Matrix& matrix, Vector& values) {
  if (!std::isfinite(matrix.sum())) {
    throw std::runtime_error("a matrix to decompose is not finite");
  }
  values.resize(matrix.rows());
  if (work_.size() > 0 && by_lapack(matrix, values)) return;
  auto& solver = portable_->solver;
  if (solver.compute(matrix).info() != Eigen::Success) {
    throw std::runtime_error("an eigendecomposition did not converge");
  }
  matrix = solver.eigenvectors();
  values = solver.eigenvalues();
}

}  // namespace pgl::linalg
