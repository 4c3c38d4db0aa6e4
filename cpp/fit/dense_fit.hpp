// The steps that work on N × N matrices: the search among starts, and Fisher scoring.
#pragma once

#include <memory>
#include <optional>

#include "common/monitor.hpp"
#include "fit/data.hpp"
#include "fit/solution.hpp"
#include "model/settings.hpp"

namespace pgl::scoring {

// Each step returns whether its model is to be the answer: that is, whether it holds beyond doubt,
// or leaves only a small part of the misfit of its rival. One that loses to a rival frees its
// memory.
class DenseFit {
 public:
  DenseFit(const Data& data, const Settings& settings, Monitor& monitor);
  DenseFit(const DenseFit&) = delete;
  ~DenseFit();

  // The search among starts, with common factors where they pay.
  bool search(const std::optional<Goodness>& rival);
  // Fisher scoring from the engine's solution, in the family that suits its graph best.
  bool polish(const Solution& rival);

  // One search, with no refinement. It seldom comes to rest on a wrong graph.
  bool search_settles();
  // For a search that had no rival. A doubtful part of the rival's own graph does not beat it.
  bool beats(const Solution& rival);

  // Chooses the edges as the settings ask, and converges.
  Solution finish();

 private:
  class Workspace;
  Workspace& open(const char* step);
  bool close(bool succeeded);

  const Data& data_;
  const Settings& settings_;
  Monitor& monitor_;
  std::unique_ptr<Workspace> work_;
};

}  // namespace pgl::scoring
