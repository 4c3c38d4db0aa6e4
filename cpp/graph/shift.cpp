#include "graph/shift.hpp"

#include <numeric>

#include "linalg/parallel.hpp"

namespace pgl::graph {
namespace {

template <class Scalar>
void combine(const Shift& shift, const MatrixOf<Scalar>& in, Scalar factor, Scalar same,
             Scalar kept, MatrixOf<Scalar>& out) {
  const Index depth = in.rows();
  linalg::parallel_for(shift.size(), depth * (shift.cost() + 1), [&](Index a) {
    const Scalar* const own = in.col(a).data();
    Scalar* const target = out.col(a).data();
    shift.for_lanes(a, in.data(), depth, [&](Index i, const Scalar* lanes) {
#pragma omp simd
      for (Index l = 0; l < kLanes; ++l) {
        const Scalar old = kept == 0 ? Scalar{0} : kept * target[i + l];
        target[i + l] = factor * lanes[l] + same * own[i + l] + old;
      }
    });
  });
}

}  // namespace

Shift::Shift(const Graph& pairs, Index n, bool laplacian)
    : starts(n + 1),
      others(2 * pairs.size()),
      pair_of(others.size()),
      weights(others.size()),
      mirror(others.size()),
      diagonal(Vector::Zero(n)),
      laplacian_(laplacian),
      last_to_look_ahead_(
          n > kCachedNodes ? static_cast<Index>(others.size()) - linalg::kColumnsAhead : 0) {
  for (const Edge& pair : pairs) {
    ++starts[pair.a + 1];
    ++starts[pair.b + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Index> next = starts;
  for (Index e = 0; e < static_cast<Index>(pairs.size()); ++e) {
    const Index at_a = next[pairs[e].a]++;
    const Index at_b = next[pairs[e].b]++;
    others[at_a] = pairs[e].b;
    others[at_b] = pairs[e].a;
    pair_of[at_a] = pair_of[at_b] = e;
    mirror[at_a] = at_b;
    mirror[at_b] = at_a;
  }
  set_weights(weights_of(pairs));
}

void Shift::set_weights(const Eigen::Ref<const Vector>& values) {
  for (std::size_t slot = 0; slot < weights.size(); ++slot) weights[slot] = values(pair_of[slot]);
  for (Index a = 0; laplacian_ && a < size(); ++a) {
    diagonal(a) =
        -std::accumulate(weights.begin() + starts[a], weights.begin() + starts[a + 1], 0.0);
  }
}

void Shift::multiply(const Floats& in, double factor, double same, double kept, Floats& out) const {
  combine<float>(*this, in, static_cast<float>(factor), static_cast<float>(same),
                 static_cast<float>(kept), out);
}

void Shift::multiply(const Matrix& in, double factor, double same, double kept, Matrix& out) const {
  combine<double>(*this, in, factor, same, kept, out);
}

}  // namespace pgl::graph
