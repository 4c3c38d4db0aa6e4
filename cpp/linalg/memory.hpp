// Large arrays that are read out of order.
#pragma once

#include <cstddef>

#include "linalg/types.hpp"

namespace pgl::linalg {

// Asks for huge pages, where the system has them and the range is large. With small ones, most
// reads of a strip would first wait for their address to be translated.
void prefer_huge_pages(void* first, std::size_t bytes);

// A matrix that has this size already keeps its memory. Otherwise it gets such pages, unset.
template <class Scalar>
void resize_large(MatrixOf<Scalar>& matrix, Index rows, Index columns) {
  if (matrix.rows() == rows && matrix.cols() == columns) return;
  matrix.resize(rows, columns);
  prefer_huge_pages(matrix.data(), matrix.size() * sizeof(Scalar));
}

template <class Scalar>
MatrixOf<Scalar> large_matrix(Index rows, Index columns) {
  MatrixOf<Scalar> matrix;
  resize_large(matrix, rows, columns);
  return matrix;
}

}  // namespace pgl::linalg
