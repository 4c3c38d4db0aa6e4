#include "engine/moments.hpp"

#include "linalg/parallel.hpp"

namespace pgl::engine {
namespace {

// Strips are added to so many separate sums in turn, so that the threads cannot change a result.
constexpr Index kSeparateSums = 8;

// kLanes rows of Y D. It holds the powers Y D Sᵏ, and half as many terms T_k, such that the slot
// (a, b) sums T_k[a] · (Y D Sᵏ)[b]. The two slots of a pair make its derivative.
struct Strip {
  const Shift& shift;
  Index degree;
  float* numbers;

  [[nodiscard]] float* power(Index k, Index node = 0) const {
    return numbers + (k * shift.size() + node) * kLanes;
  }
  [[nodiscard]] float* term(Index k, Index node) const { return power(degree + 1 + k, node); }

  void load(const Floats& rows, Index first, const Eigen::VectorXf& scales) const {
    const Index n = shift.size();
    for (Index a = 0; a < n; ++a) {
      linalg::prefetch(&rows(first, std::min(a + linalg::kColumnsAhead, n - 1)));
      const float* const from = &rows(first, a);
      float* const to = power(0, a);
      const float scale = scales(a);
#pragma omp simd
      for (Index l = 0; l < kLanes; ++l) to[l] = scale * from[l];
    }
    for (Index k = 1; k <= degree; ++k) {
      for (Index a = 0; a < n; ++a) {
        float* const to = power(k, a);
        shift.for_lanes(a, power(k - 1), kLanes, [&](Index /*first*/, const float* lanes) {
#pragma omp simd
          for (Index l = 0; l < kLanes; ++l) to[l] = lanes[l];
        });
      }
    }
  }

  // The derivative of Sᵏ joins the powers i and j with i + j + 1 = k. Those with j > i count twice.
  void add_nodes(const Eigen::VectorXf& coefficients, Floats& sums) const {
    for (Index a = 0; a < shift.size(); ++a) {
      for (Index k = 0; k <= degree; ++k)
        sums(k, a) += linalg::dot(power(0, a), power(k, a), kLanes);
      for (Index i = 0; i < degree / 2; ++i) {
        float lanes[kLanes] = {};
        for (Index j = i; i + j < degree; ++j) {
          const float* const from = power(j, a);
          const float factor = (j == i ? 1.0F : 2.0F) * coefficients(i + j + 1);
#pragma omp simd
          for (Index l = 0; l < kLanes; ++l) lanes[l] += factor * from[l];
        }
        float* const to = term(i, a);
#pragma omp simd
        for (Index l = 0; l < kLanes; ++l) to[l] = lanes[l];
      }
    }
  }

  // Two terms at a time, which halves the sums across lanes.
  void add_slots(const Shift& pairs, Eigen::VectorXf& slots) const {
    const float nothing[kLanes] = {};
    for (Index k = 0; k < degree / 2; k += 2) {
      const float* const one = power(k);
      const float* const other = power(k + 1);
      for (Index a = 0; a < pairs.size(); ++a) {
        float own[2 * kLanes];
        std::copy_n(term(k, a), kLanes, own);
        std::copy_n(k + 1 < degree / 2 ? term(k + 1, a) : nothing, kLanes, own + kLanes);
        for (Index s = pairs.starts[a]; s < pairs.starts[a + 1]; ++s) {
          pairs.look_ahead(s, one);
          pairs.look_ahead(s, other);
          const Index place = pairs.others[s] * kLanes;
          slots(s) += linalg::two_dots(own, one + place, own + kLanes, other + place);
        }
      }
    }
  }
};

Vector by_pair(const Shift& shift, const Eigen::VectorXf& slots) {
  Vector found = Vector::Zero(slots.size() / 2);
  for (Index s = 0; s < slots.size(); ++s) found(shift.pair_of[s]) += slots(s);
  return found;
}

}  // namespace

template <class Add>
MomentSums::Sums MomentSums::sum_strips(const Floats& rows, const Shift& shift,
                                        const Vector& scales, Index degree, const Sums& zero,
                                        const Add& add) {
  const Eigen::VectorXf factors = scales.cast<float>();
  const Index strips = rows.rows() / kLanes;
  const Index threads = std::min<Index>(kSeparateSums, linalg::thread_count());
  const Index numbers = (degree + 1 + degree / 2) * shift.size() * kLanes;
  if (buffers_.rows() < numbers || buffers_.cols() < threads) buffers_.resize(numbers, threads);
  std::vector<Sums> sums(std::min(kSeparateSums, strips), zero);
  for (Index done = 0; done < strips; done += threads) {
    monitor_.poll();
    linalg::parallel_for(std::min(threads, strips - done), numbers * shift.cost(), [&](Index k) {
      const Strip strip{shift, degree, buffers_.col(k).data()};
      strip.load(rows, (done + k) * kLanes, factors);
      add(strip, sums[(done + k) % kSeparateSums]);
    });
  }
  for (std::size_t k = 1; k < sums.size(); ++k) {
    sums[0].nodes += sums[k].nodes;
    sums[0].slots += sums[k].slots;
    sums[0].other_slots += sums[k].other_slots;
  }
  return std::move(sums[0]);
}

Moments MomentSums::of(const Floats& rows, const Shift& shift, const Vector& scales,
                       const Vector& coefficients, const Shift* others) {
  const Eigen::VectorXf c = coefficients.cast<float>();
  const Sums zero{Floats::Zero(c.size(), shift.size()), Eigen::VectorXf::Zero(shift.starts.back()),
                  Eigen::VectorXf::Zero(others != nullptr ? others->starts.back() : 0)};
  const Sums total =
      sum_strips(rows, shift, scales, c.size() - 1, zero, [&](const Strip& strip, Sums& sums) {
        strip.add_nodes(c, sums.nodes);
        strip.add_slots(shift, sums.slots);
        if (others != nullptr) strip.add_slots(*others, sums.other_slots);
      });
  return {total.nodes.cast<double>(), by_pair(shift, total.slots),
          others != nullptr ? by_pair(*others, total.other_slots) : Vector()};
}

Matrix MomentSums::grams(const Floats& rows, const Shift& shift, const Vector& scales, Index degree,
                         const Graph& pairs) {
  const Index side = degree + 1;
  const Sums zero{
      Floats::Zero(side * side, shift.size() + static_cast<Index>(pairs.size())), {}, {}};
  const auto add = [&](const Strip& strip, Sums& sums) {
    float* gram = sums.nodes.data();
    for (Index a = 0; a < shift.size(); ++a, gram += side * side) {
      for (Index j = 0; j < side; ++j) {
        for (Index i = 0; i <= j; ++i)
          gram[i * side + j] = gram[j * side + i] +=
              linalg::dot(strip.power(i, a), strip.power(j, a), kLanes);
      }
    }
    for (const auto& [a, b, unused] : pairs) {
      for (Index j = 0; j < side; ++j) {
        for (Index i = 0; i < side; ++i)
          *gram++ += linalg::dot(strip.power(i, a), strip.power(j, b), kLanes);
      }
    }
  };
  return sum_strips(rows, shift, scales, degree, zero, add).nodes.cast<double>();
}

}  // namespace pgl::engine
