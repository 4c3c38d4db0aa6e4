// The pool, and sums that must not depend on it.

#include <random>
#include <stdexcept>
#include <thread>

#include "engine/pseudo_likelihood.hpp"
#include "linalg/backend.hpp"
#include "tests/check.hpp"

namespace pgl::threads_tests {

namespace {

// Lends the pool so many cores.
struct Cores {
  explicit Cores(int count) { linalg::backend().cores = count; }
  ~Cores() { linalg::backend().cores = 0; }
  Cores(const Cores&) = delete;
  Cores& operator=(const Cores&) = delete;
};

}  // namespace

PGL_TEST(threads_visit_every_index_once) {
  const Cores cores(3);
  Matrix visits = Matrix::Zero(5, 201);
  const auto visit = [&](Index first, Index count) {
    linalg::parallel_for(count, 100'000, [&](Index j) {
      linalg::parallel_for(5, 100'000, [&](Index i) { visits(i, first + j) += 1; });
    });
  };
  std::thread other(visit, 0, 100);
  visit(100, 101);
  other.join();
  PGL_CHECK(visits.isOnes());
}

PGL_TEST(twelve_threads_work_at_once) {
  const Cores cores(12);
  std::atomic<int> arrived{0};
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(60);
  linalg::parallel_for(12, 100'000, [&](Index /*task*/) {
    for (++arrived; arrived < 12 && std::chrono::steady_clock::now() < deadline;)
      std::this_thread::yield();
  });
  PGL_CHECK(std::chrono::steady_clock::now() < deadline);
}

PGL_TEST(an_error_on_any_thread_reaches_the_caller) {
  const Cores cores(4);
  int caught = 0;
  for (Index faulty = 0; faulty < 8; ++faulty) {
    try {
      linalg::parallel_for(8, 100'000, [&](Index i) {
        if (i == faulty) throw std::runtime_error("faulty");
      });
    } catch (const std::runtime_error&) {
      ++caught;
    }
  }
  PGL_CHECK(caught == 8);
}

PGL_TEST(a_gradient_has_the_same_bits_on_any_number_of_threads) {
  // Among the first nodes the threads take whole strips, and among the second they share each.
  for (const auto& [n, depth] : {std::pair<Index, Index>(60, 20 * kLanes), {16'400, kLanes}}) {
    std::mt19937 random;
    const Floats root = Floats::NullaryExpr(
        depth, n, [&] { return std::ldexp(static_cast<float>(random()), -34); });
    Graph graph;
    for (Index b = 1; b < n; ++b) graph.push_back({b / 2, b, 0.2});
    std::vector<Vector> slopes;
    for (const int count : {1, 11}) {
      const Cores cores(count);
      Monitor monitor;
      engine::PseudoLikelihood likelihood(root, monitor);
      likelihood.evaluate(Shift(graph, n), Vector::Zero(n), 0.25, 0.1);
      slopes.push_back(likelihood.by_weight);
    }
    PGL_CHECK(slopes[0] == slopes[1]);
  }
}

}  // namespace pgl::threads_tests
