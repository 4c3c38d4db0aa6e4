#pragma once

#include <Eigen/Core>

namespace pgl {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

template <class Scalar>
using MatrixOf = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

using Floats = MatrixOf<float>;

// Views of a column-major matrix or of a block of one.
template <class Scalar>
using ViewOf = Eigen::Ref<MatrixOf<Scalar>>;
template <class Scalar>
using ConstViewOf = const Eigen::Ref<const MatrixOf<Scalar>>&;
using View = ViewOf<double>;
using ConstView = ConstViewOf<double>;

}  // namespace pgl
