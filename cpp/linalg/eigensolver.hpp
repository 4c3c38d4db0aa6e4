#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "linalg/types.hpp"

namespace pgl::linalg {

// Eigendecompositions of symmetric n × n matrices, reusing one workspace of 2.5 n² numbers.
class Eigensolver {
 public:
  // Throws std::length_error if LAPACK's integers cannot count the workspace.
  explicit Eigensolver(Index n);
  Eigensolver(const Eigensolver&) = delete;
  Eigensolver& operator=(const Eigensolver&) = delete;
  ~Eigensolver();

  // Replaces `matrix` (both triangles filled) by its eigenvectors; the values ascend.
  // Throws std::runtime_error if it holds a NaN or an infinity.
  void decompose(Matrix& matrix, Vector& values);

 private:
  struct Portable;
  bool by_lapack(Matrix& matrix, Vector& values);

  std::unique_ptr<Portable> portable_;
  Vector work_;
  Vector backup_;
  std::vector<std::int64_t> integer_work_;
};

}  // namespace pgl::linalg
