// The skewness and the ties of every column, from a sample of the rows in their order.
#pragma once

#include <cmath>

#include "linalg/types.hpp"

namespace pgl::findings {

struct Shapes {
  Index count = 0;  // of the rows in the sample
  Vector skewness;
  Vector longest_run;  // of equal values
  Vector n_ties;       // the values, other than zero, that equal the one before
};

class ShapeSums {
 public:
  explicit ShapeSums(Index n) : before_(Vector::Constant(n, NAN)) {
    for (Vector* part : {&sums_, &squares_, &cubes_, &run_, &found_.longest_run, &found_.n_ties}) {
      part->setZero(n);
    }
  }

  void add(const Vector& row, const Vector& origins, const Vector& scales) {
    const double *const values = row.data(), *const origin = origins.data();
    const double* const scale = scales.data();
    double *const sum1 = sums_.data(), *const sum2 = squares_.data(), *const sum3 = cubes_.data();
    double *const before = before_.data(), *const run = run_.data();
    double *const longest = found_.longest_run.data(), *const ties = found_.n_ties.data();
    const Index n = row.size();
#pragma omp simd
    for (Index i = 0; i < n; ++i) {
      const double value = values[i], scaled = (value - origin[i]) * scale[i];
      const double z = std::isnan(value) ? 0.0 : scaled, tie = value == before[i] ? 1.0 : 0.0;
      const double length = 1 + tie * run[i], most = longest[i];
      sum1[i] += z;
      sum2[i] += z * z;
      sum3[i] += z * z * z;
      run[i] = length;
      longest[i] = length > most ? length : most;
      ties[i] += value == 0 ? 0.0 : tie;
      before[i] = value;
    }
    ++found_.count;
  }

  [[nodiscard]] Shapes finish() {
    const auto count = static_cast<double>(found_.count);
    const Eigen::ArrayXd mean = sums_ / count;
    const Eigen::ArrayXd variance = (squares_.array() / count - mean.square()).max(1e-200);
    found_.skewness =
        (cubes_.array() / count - 3 * mean * variance - mean.cube()) / (variance * variance.sqrt());
    return found_;
  }

 private:
  Shapes found_;
  Vector before_, run_, sums_, squares_, cubes_;
};

}  // namespace pgl::findings
