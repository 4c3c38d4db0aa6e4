// The steps that work on N × N matrices: the search among starts, and Fisher scoring.
#pragma once

#include <memory>
#include <optional>

#include "common/monitor.hpp"
#include "fit/data.hpp"
#include "fit/solution.hpp"
#include "model/settings.hpp"
#include "select/estimate.hpp"

namespace pgl::scoring {

// With under this share of its edges in doubt a graph is right, even where its filter is not.
constexpr double kFewInDoubt = 0.3;
// With a misfit of so many times the noise, a model is no fair approximation.
constexpr double kFarOffDispersion = 5;

// The search and the polish return whether their model holds beyond doubt. One that does not goes
// on competing if its graph is clear or it leaves only a small part of the misfit of its rival, and
// else frees its memory.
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
  [[nodiscard]] bool competes() const { return work_ != nullptr; }
  bool beats(const Solution& rival);

  // Chooses the edges as the settings ask, converges, and adds the slack.
  Solution finish();

 private:
  class Workspace;
  Workspace& open(const char* step);
  bool close(bool hopeful);
  void give_up();
  std::vector<Slack> held_out_slacks(const Estimate& found);

  const Data& data_;
  const Settings& settings_;
  Monitor& monitor_;
  std::unique_ptr<Workspace> work_;
};

}  // namespace pgl::scoring
