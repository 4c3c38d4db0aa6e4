#include "graph/centrality.hpp"

#include <functional>
#include <queue>

#include "graph/shift.hpp"

namespace pgl::graph {
namespace {

// Sources are dealt to so many separate sums, so that the number of threads changes no result.
constexpr Index kSourceGroups = 16;

// Dijkstra's search from one source, and Brandes's sums on the way back.
class ShortestPaths {
 public:
  explicit ShortestPaths(const Shift& lengths)
      : lengths_(lengths),
        distances_(Vector::Constant(lengths.size(), HUGE_VAL)),
        counts_(lengths.size()),
        onward_(Vector::Zero(lengths.size())) {}

  // Adds the paths from the source to `betweenness`, and returns the source's closeness.
  double add_from(Index source, Eigen::Ref<Vector> betweenness) {
    search(source);
    double total = 0;
    for (std::size_t place = reached_.size() - 1; place > 0; --place) {
      const Index a = reached_[place];
      total += distances_(a);
      betweenness(a) += onward_(a);
      for (Index slot = lengths_.starts[a]; slot < lengths_.starts[a + 1]; ++slot) {
        const Index b = lengths_.others[slot];
        if (distances_(b) + lengths_.weights[slot] == distances_(a))
          onward_(b) += counts_(b) / counts_(a) * (1 + onward_(a));
      }
    }
    distances_(reached_).setConstant(HUGE_VAL);
    onward_(reached_).setZero();
    const auto others = static_cast<double>(reached_.size() - 1);
    return others > 0 ? others / total * others / static_cast<double>(lengths_.size() - 1) : 0;
  }

 private:
  void search(Index source) {
    using Entry = std::pair<double, Index>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> frontier;
    reached_.clear();
    distances_(source) = 0;
    counts_(source) = 1;
    frontier.emplace(0, source);
    while (!frontier.empty()) {
      const auto [distance, a] = frontier.top();
      frontier.pop();
      if (distance > distances_(a)) continue;
      reached_.push_back(a);
      for (Index slot = lengths_.starts[a]; slot < lengths_.starts[a + 1]; ++slot) {
        const Index b = lengths_.others[slot];
        const double further = distance + lengths_.weights[slot];
        if (further < distances_(b)) {
          distances_(b) = further;
          counts_(b) = 0;
          frontier.emplace(further, b);
        }
        if (further == distances_(b)) counts_(b) += counts_(a);
      }
    }
  }

  const Shift& lengths_;
  Vector distances_;
  Vector counts_;               // of the shortest paths to each node
  Vector onward_;               // the share of paths to further nodes that pass through each
  std::vector<Index> reached_;  // nearest first
};

}  // namespace

std::pair<Vector, Vector> closeness_and_betweenness(const Graph& graph, Index n, Monitor& monitor) {
  Graph inverted;
  for (const Edge& edge : graph) {
    if (std::isfinite(1 / edge.weight))
      inverted.emplace_back(edge.a, edge.b, 1 / std::abs(edge.weight));
  }
  const Shift lengths(inverted, n);
  std::vector<ShortestPaths> searches(kSourceGroups, ShortestPaths(lengths));
  Vector closeness(n);
  Matrix sums = Matrix::Zero(n, kSourceGroups);
  for (Index first = 0; first < n; first += kSourceGroups) {
    monitor.poll();
    linalg::parallel_for_at<linalg::Simd::plain>(
        std::min(kSourceGroups, n - first), 100 * n * lengths.cost(),
        [&](Index k) { closeness(first + k) = searches[k].add_from(first + k, sums.col(k)); });
  }
  return {closeness,
          sums.rowwise().sum() / static_cast<double>(std::max<Index>((n - 1) * (n - 2), 1))};
}

}  // namespace pgl::graph
