#include "engine/moments.hpp"

namespace pgl::engine {
namespace {

using linalg::each_lane;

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

  static linalg::StripPlan plan_for(const StripSource& rows, const Shift& shift, Index degree,
                                    Index sums) {
    return {rows.depth, shift.size(), std::max<Index>(degree + 1 + degree / 2, 3), sums,
            2 * degree * shift.cost()};
  }

  void load(const StripSource& rows, Index first) const {
    rows.write(first, power(0), power(1));
    for (Index k = 1; k <= degree; ++k) {
      shift.times_strip(power(k - 1), [to = power(k)](Index a, const float* lanes) {
        each_lane([&](Index l) { to[a * kLanes + l] = lanes[l]; });
      });
    }
  }

  // The derivative of Sᵏ joins the powers i and j with i + j + 1 = k. Those with j > i count twice.
  void add_nodes(const Eigen::VectorXf& coefficients, float* sums) const {
    linalg::parallel_for(shift.size(), 2 * degree * kLanes, [&](Index a) {
      for (Index k = 0; k <= degree; ++k)
        sums[a * (degree + 1) + k] += linalg::dot(power(0, a), power(k, a), kLanes);
      for (Index i = 0; i < degree / 2; ++i) {
        float lanes[kLanes] = {};
        for (Index j = i; i + j < degree; ++j) {
          const float* const from = power(j, a);
          const float factor = (j == i ? 1.0F : 2.0F) * coefficients(i + j + 1);
          each_lane([&](Index l) { lanes[l] += factor * from[l]; });
        }
        float* const to = term(i, a);
        each_lane([&](Index l) { to[l] = lanes[l]; });
      }
    });
  }

  // Two terms at a time, which halves the sums across lanes.
  void add_slots(const Shift& pairs, float* slots) const {
    const float nothing[kLanes] = {};
    for (Index k = 0; k < degree / 2; k += 2) {
      const float* const one = power(k);
      const float* const other = power(k + 1);
      linalg::parallel_for(pairs.size(), 2 * kLanes * pairs.cost(), [&](Index a) {
        float own[2 * kLanes];
        std::copy_n(term(k, a), kLanes, own);
        std::copy_n(k + 1 < degree / 2 ? term(k + 1, a) : nothing, kLanes, own + kLanes);
        for (Index s = pairs.starts[a]; s < pairs.starts[a + 1]; ++s) {
          pairs.look_ahead(s, one);
          pairs.look_ahead(s, other);
          const Index place = pairs.others[s] * kLanes;
          slots[s] += linalg::two_dots(own, one + place, own + kLanes, other + place);
        }
      });
    }
  }

  void add_grams(const Graph& pairs, float* grams) const {
    const Index n = shift.size();
    const Index side = degree + 1;
    linalg::parallel_for(n + static_cast<Index>(pairs.size()), side * side * kLanes, [&](Index e) {
      const Edge pair = e < n ? Edge(e, e, 0) : pairs[e - n];
      float* const gram = grams + e * side * side;
      for (Index j = 0; j < side; ++j) {
        for (Index i = 0; i < (e < n ? j + 1 : side); ++i) {
          gram[j * side + i] += linalg::dot(power(i, pair.a), power(j, pair.b), kLanes);
          if (e < n) gram[i * side + j] = gram[j * side + i];
        }
      }
    });
  }
};

Vector by_pair(const Shift& shift, const float* slots) {
  Vector found = Vector::Zero(shift.starts.back() / 2);
  for (Index s = 0; s < shift.starts.back(); ++s) found(shift.pair_of[s]) += slots[s];
  return found;
}

}  // namespace

Moments MomentSums::of(const StripSource& rows, const Shift& shift, const Vector& coefficients,
                       const Shift* others) {
  const Eigen::VectorXf c = coefficients.cast<float>();
  const Index degree = c.size() - 1;
  const Index slots = c.size() * shift.size();
  const Index other_slots = slots + shift.starts.back();
  const Index end = other_slots + (others != nullptr ? others->starts.back() : 0);
  const auto add = [&](Index first, float* buffers, float* sums) {
    const Strip strip{shift, degree, buffers};
    strip.load(rows, first);
    strip.add_nodes(c, sums);
    strip.add_slots(shift, sums + slots);
    if (others != nullptr) strip.add_slots(*others, sums + other_slots);
  };
  const float* const sums = pass_.run(Strip::plan_for(rows, shift, degree, end), monitor_, add);
  return {Eigen::Map<const Floats>(sums, c.size(), shift.size()).cast<double>(),
          by_pair(shift, sums + slots),
          others != nullptr ? by_pair(*others, sums + other_slots) : Vector()};
}

Matrix MomentSums::grams(const StripSource& rows, const Shift& shift, Index degree,
                         const Graph& pairs) {
  const Index size = (degree + 1) * (degree + 1);
  const Index count = shift.size() + static_cast<Index>(pairs.size());
  const auto add = [&](Index first, float* buffers, float* sums) {
    const Strip strip{shift, degree, buffers};
    strip.load(rows, first);
    strip.add_grams(pairs, sums);
  };
  const float* const sums =
      pass_.run(Strip::plan_for(rows, shift, degree, size * count), monitor_, add);
  return Eigen::Map<const Floats>(sums, size, count).cast<double>();
}

}  // namespace pgl::engine
