#include "engine/regressors.hpp"

namespace pgl::engine {
namespace {

// So many numbers are stored, or so many of a larger table's.
constexpr Index kStoredNumbers = Index{1} << 23;
constexpr Index kColumnsPerStored = 16;

}  // namespace

Regressors::Regressors(const Floats& root, const QuadraticModel& model, Index n_asked)
    : root_(root),
      shift_(model.graph, root.cols()),
      from_root_(model.beta == 0 ? Shift({}, root.cols()) : shift_),
      places_(root.cols(), -1) {
  const Index n = root.cols();
  const Vector scales = model.log_scales.array().exp();
  from_root_.diagonal = -scales;
  for (std::size_t s = 0; s < from_root_.weights.size(); ++s)
    from_root_.weights[s] *= model.beta * scales(from_root_.others[s]);

  // The columns of hubs cost most, and are asked for most often. Without β, none costs more
  // than a copy.
  const Index room =
      model.beta == 0 ? 0 : std::max(kStoredNumbers / depth(), n / kColumnsPerStored);
  const Index count = std::min({n, n_asked, room});
  std::vector<Node> nodes(n);
  std::iota(nodes.begin(), nodes.end(), 0);
  std::nth_element(nodes.begin(), nodes.begin() + count, nodes.end(),
                   [&](Node a, Node b) { return shift_.degree(a) > shift_.degree(b); });
  stored_ = linalg::large_matrix<float>(depth(), count);
  linalg::parallel_for(count, depth() * shift_.cost(), [&](Index k) {
    places_[nodes[k]] = static_cast<Node>(k);
    compute(nodes[k], &stored_(0, k));
  });
}

}  // namespace pgl::engine
