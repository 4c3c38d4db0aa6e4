#include "engine/local_grams.hpp"

#include "linalg/memory.hpp"

namespace pgl::engine {
namespace {

// A gradient from the rows takes as long as so many products of two columns, for each slot and
// node.
constexpr Index kProductsPerSlot = 20;
// The grams may always hold this many numbers, and else a quarter as many as the table.
constexpr Index kGramNumbers = Index{1} << 24;

}  // namespace

std::optional<LocalGrams> LocalGrams::planned(const Shift& shift, bool has_square, Index depth) {
  const Index n = shift.size();
  const Index most = std::min(std::max(kGramNumbers, n * depth / 4), n * depth * shift.cost() / 4);
  LocalGrams found;
  std::vector<Node>& balls = found.balls_;
  std::vector<Index> places(n, -1);
  Starts next;
  for (Index a = 0; a < n; ++a) {
    if (a % kLanes == 0) Monitor::poll_before(n);
    found.starts_.push_back(next);
    const auto place_of = [&](Index node) {
      if (places[node] < next.ball) {
        places[node] = static_cast<Index>(balls.size());
        balls.push_back(static_cast<Node>(node));
      }
      return static_cast<Node>(places[node] - next.ball);
    };
    place_of(a);
    for (Index s = shift.starts[a]; s < shift.starts[a + 1]; ++s) place_of(shift.others[s]);
    for (Index s = shift.starts[a]; has_square && s < shift.starts[a + 1]; ++s) {
      const Index b = shift.others[s];
      for (Index t = shift.starts[b]; t < shift.starts[b + 1]; ++t)
        found.walks_.push_back(place_of(shift.others[t]));
    }
    const Index size = static_cast<Index>(balls.size()) - next.ball;
    next = {next.ball + size, static_cast<Index>(found.walks_.size()), next.gram + size * size};
    if (next.gram > most) return std::nullopt;
  }
  found.starts_.push_back(next);
  return found;
}

double LocalGrams::cost(const Shift& shift) const {
  return static_cast<double>(starts_.back().gram) /
         static_cast<double>(2 * kProductsPerSlot * shift.size() * shift.cost());
}

void LocalGrams::fill(const Floats& root, Monitor& monitor) {
  const Index n = root.cols();
  grams_.resize(starts_.back().gram);
  linalg::prefer_huge_pages(grams_.data(), grams_.size() * sizeof(float));
  entries_.resize(starts_.back().ball);
  products_.resize(starts_.back().ball);
  linalg::polled_for(n, root.rows() * grams_.size() / n, monitor, [&](Index a) {
    const Node* const ball = &balls_[starts_[a].ball];
    const Index size = starts_[a + 1].ball - starts_[a].ball;
    float* const gram = &grams_(starts_[a].gram);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i <= j; ++i) {
        gram[i * size + j] = gram[j * size + i] =
            linalg::dot(&root(0, ball[i]), &root(0, ball[j]), root.rows());
      }
    }
  });
}

template <class Visit>
void LocalGrams::for_walks(const Shift& shift, Index a, const Visit& visit) const {
  if (walks_.empty()) return;
  const Node* place = walks_.data() + starts_[a].walks;
  for (Index s = shift.starts[a]; s < shift.starts[a + 1]; ++s) {
    const Index b = shift.others[s];
    for (Index t = shift.starts[b]; t < shift.starts[b + 1]; ++t) visit(s, t, *place++);
  }
}

ResidualTerms LocalGrams::terms(const Shift& shift, const Vector& scales, double beta,
                                const Eigen::ArrayXd& inverse_theta) {
  const Index n = shift.size();
  const std::vector<double>& weights = shift.weights;
  ResidualTerms found{Vector(n), Vector(shift.starts.back()), Vector::Zero(n), Vector::Zero(n)};
  linalg::parallel_for(n, 2 * grams_.size() / n, [&](Index a) {
    const Node* const ball = &balls_[starts_[a].ball];
    const Index size = starts_[a + 1].ball - starts_[a].ball;
    double* const entries = &entries_(starts_[a].ball);
    double* const products = &products_(starts_[a].ball);
    std::fill_n(entries, size, 0.0);
    std::fill_n(products, size, 0.0);
    entries[0] = 1;
    for (Index k = 0; k < shift.degree(a); ++k) entries[k + 1] = -weights[shift.starts[a] + k];
    for_walks(shift, a,
              [&](Index s, Index t, Index c) { entries[c] += beta * weights[s] * weights[t]; });
    for (Index j = 0; j < size; ++j) {
      const float* const column = &grams_(starts_[a].gram + j * size);
      const double factor = entries[j] * scales(ball[j]);
      if (factor == 0) continue;
#pragma omp simd
      for (Index i = 0; i < size; ++i) products[i] += factor * column[i];
    }
    found.power(a) = 0;
    for (Index i = 0; i < size; ++i) {
      found.power(a) += entries[i] * scales(ball[i]) * products[i];
      products[i] *= scales(ball[i]) * inverse_theta(a);
    }
    for (Index k = 0; k < shift.degree(a); ++k)
      found.by_slot(shift.starts[a] + k) = -products[k + 1];
  });
  for (Index a = 0; a < n; ++a) {
    for (Index k = starts_[a].ball; k < starts_[a + 1].ball; ++k)
      found.by_log_scale(balls_[k]) += entries_(k) * products_(k);
    const double* const products = &products_(starts_[a].ball);
    for_walks(shift, a, [&](Index s, Index t, Index c) {
      found.by_slot(s) += beta * weights[t] * products[c];
      found.by_slot(t) += beta * weights[s] * products[c];
      found.by_beta += weights[s] * weights[t] * products[c];
    });
  }
  return found;
}

}  // namespace pgl::engine
