// The choice among starts: each is refined as far as it deserves, and the best model is kept.
#pragma once

#include <unordered_set>

#include "dense/refine.hpp"
#include "dense/sample_cache.hpp"

namespace pgl::dense {

// A fit, with the units in which its scales are stated.
struct Candidate {
  Fit fit;
  Vector units;
};

// A stage for a model that may still be far off: an annealed penalty and a loose stopping test.
Stage annealed_stage(const Penalties& penalties, double softness, int steps);

// The stage that ends a fit: no softening, the plain penalty, and a tight stopping test.
Stage final_stage(const Penalties& penalties);

// A stage that only tests the edges, and moves nothing.
Stage testing_stage(const Penalties& penalties);

// Refines a candidate through one stage.
void advance(Refiner& refiner, SampleCache& cache, const Stage& stage, Candidate& candidate);

// Refines a candidate until the stage's stopping test holds.
void finish(Refiner& refiner, SampleCache& cache, Stage stage, Candidate& candidate);

class Multistart {
 public:
  Multistart(SampleCache& cache, Refiner& refiner, const Penalties& penalties)
      : cache_(cache), refiner_(refiner), penalties_(penalties) {}

  // Refines a start. With `own_family` it first keeps the family that it came with.
  void enter(const Vector& units, Model start, bool own_family = false);

  // The misfit is within sampling noise.
  [[nodiscard]] bool acceptable() const { return has_winner() && best_.fit.goodness.acceptable(); }
  // ... and no edge is in doubt, which a wrong graph that fits by chance would have.
  [[nodiscard]] bool convincing() const;

  [[nodiscard]] bool has_winner() const { return best_.units.size() > 0; }
  [[nodiscard]] bool leads_scaled() const { return has_winner() && best_.fit.model.scaled(); }
  [[nodiscard]] const Candidate& best() const { return best_; }
  [[nodiscard]] int entries() const { return entries_; }
  [[nodiscard]] int entries_since_best() const { return entries_ - best_entry_; }

 private:
  [[nodiscard]] double score(const Candidate& candidate) const;
  bool is_new(const Model& model, int phase);
  Candidate polish(Candidate candidate);
  void run(Candidate& candidate, const Stage& stage);

  SampleCache& cache_;
  Refiner& refiner_;
  Penalties penalties_;
  Candidate best_;
  double best_score_ = HUGE_VAL;
  double best_screened_ = HUGE_VAL;
  int entries_ = 0;
  int best_entry_ = 0;
  std::unordered_set<std::uint64_t> seen_;
};

}  // namespace pgl::dense
