#include "dense/multistart.hpp"

#include <cmath>
#include <utility>

#include "inference/edge_rule.hpp"

namespace pgl::dense {
namespace {

// Whether softening by this much changes any eigenvalue tenfold.
bool is_stiff(const Sample& sample, Side side, double softness) {
  const Eigen::ArrayXd ratio = sample.softened(side, softness).array() / sample.spectrum.array();
  return ratio.maxCoeff() > 10 || ratio.minCoeff() < 0.1;
}

}  // namespace

Stage annealed_stage(const Penalties& penalties, double softness, int steps) {
  Stage stage{penalties, softness, steps};
  stage.least_gain = 0.05;
  stage.least_share = 0.02;
  stage.anneal = true;
  stage.settle_edges = false;
  return stage;
}

Stage final_stage(const Penalties& penalties) {
  Stage stage{penalties, 0, 40};
  stage.least_gain = kFinalGain;
  return stage;
}

Stage testing_stage(const Penalties& penalties) {
  Stage stage{penalties, 0, 1, HUGE_VAL};
  stage.settle_edges = stage.grow = stage.choose_family = false;
  return stage;
}

// Beyond its expected value the deviance counts by its logarithm, as in a quasi-likelihood whose
// dispersion is fitted. That is the criterion which the annealed penalty lowers.
double Multistart::score(const Candidate& candidate) const {
  const Fit& fit = candidate.fit;
  const double penalty = penalties_.of(fit.model.complexity());
  if (!fit.goodness.by_deviance) return fit.evaluation.deviance + penalty;
  const double expected =
      kPoorDispersion * (fit.goodness.expected + fit.model.complexity().parameters());
  const double deviance = fit.evaluation.deviance;
  return penalty +
         (deviance > expected ? expected * (1 + std::log(deviance / expected)) : deviance);
}

bool Multistart::is_new(const Model& model, int phase) {
  std::uint64_t hash = 2 * static_cast<std::uint64_t>(phase) + (model.scaled() ? 1 : 0);
  for (const Edge& edge : model.graph) {
    for (const Index node : {edge.a, edge.b}) {
      hash = (hash ^ static_cast<std::uint64_t>(node + 64)) * 0x100000001b3ULL;
    }
  }
  return seen_.insert(hash).second;
}

void advance(Refiner& refiner, SampleCache& cache, const Stage& stage, Candidate& candidate) {
  Model model = std::move(candidate.fit.model);
  const Sample& sample = cache.rebased(candidate.units, model);
  candidate.units = sample.units;
  candidate.fit = refiner.refine(sample, std::move(model), stage);
}

void Multistart::run(Candidate& candidate, const Stage& stage) {
  advance(refiner_, cache_, stage, candidate);
}

Candidate Multistart::polish(Candidate candidate) {
  const Sample& sample = cache_.in_units(candidate.units);
  if (is_stiff(sample, candidate.fit.model.family.side, kSoftness * kSoftness)) {
    run(candidate, annealed_stage(penalties_, kSoftness * kSoftness, 8));
  }
  if (!candidate.fit.goodness.acceptable()) {
    run(candidate, annealed_stage(penalties_, 0, 8));
    if (candidate.fit.goodness.dispersion() > kHopelessDispersion && !candidate.fit.stiff) {
      candidate.fit.settled = false;
      return candidate;
    }
  }
  Stage stage = final_stage(penalties_);
  stage.steps = 6;
  run(candidate, stage);
  return candidate;
}

void Multistart::enter(const Vector& units, Model start, bool own_family) {
  if (!own_family && !is_new(start, 0)) return;
  ++entries_;
  Candidate candidate;
  candidate.fit.model = std::move(start);
  candidate.units = units;
  if (candidate.fit.model.graph.empty()) {
    run(candidate, final_stage(penalties_));
  } else {
    if (own_family) {
      Stage stage = annealed_stage(penalties_, kSoftness, 5);
      stage.choose_family = false;
      run(candidate, stage);
    }
    run(candidate, annealed_stage(penalties_, kSoftness, 10));
    const double screened = score(candidate);
    if (screened > best_screened_ + kPolishMargin * penalties_.edge) return;
    if (!is_new(candidate.fit.model, 1 + static_cast<int>(candidate.fit.model.family.side))) return;
    best_screened_ = std::min(best_screened_, screened);
    candidate = polish(std::move(candidate));
  }
  const double polished = score(candidate);
  if (has_winner() && !(polished < best_score_)) return;
  if (polished < best_score_ - 1) best_entry_ = entries_;
  best_score_ = polished;
  best_ = std::move(candidate);
}

void finish(Refiner& refiner, SampleCache& cache, Stage stage, Candidate& candidate) {
  for (int round = 0; round < 2 && !candidate.fit.settled; ++round) {
    stage.exact = round > 0 || candidate.fit.stiff;
    advance(refiner, cache, stage, candidate);
  }
}

bool Multistart::convincing() const {
  return acceptable() && inference::are_clear(best_.fit.wald, penalties_.edge);
}

}  // namespace pgl::dense
