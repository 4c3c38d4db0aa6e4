#include "data/squarem.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace pgl::data {
namespace {

// The squared size of the last step over that of the sampling noise. Less is only slower.
constexpr double kTolerance = 1e-4;
// Each round is two steps.
constexpr int kMostRounds = 200;
// The bound on a leap's length grows by this factor when it binds, and shrinks by it on a failure.
constexpr double kReachFactor = 2;
// A leap has failed if the step after it is this much larger, squared, than the step before it.
constexpr double kSetback = 10;

// (1 − t)² a + 2t(1 − t) b + t² c, which is c at t = 1.
State leap(const State& a, const State& b, const State& c, double t) {
  const double first = (1 - t) * (1 - t), second = 2 * t * (1 - t), third = t * t;
  const Vector trust = first * a.tails.trust + second * b.tails.trust + third * c.tails.trust;
  return {first * a.mean + second * b.mean + third * c.mean,
          first * a.scatter + second * b.scatter + third * c.scatter,
          {c.tails.dof, trust.cwiseMax(0)}};
}

class Iteration {
 public:
  Iteration(const EmStep& step, double n_samples, Monitor& monitor)
      : step_(step), n_samples_(n_samples), monitor_(monitor) {}

  FixedPoint run() {
    State origin = step_.start();
    advance(origin);
    origin = image_;
    advance(origin);
    for (int round = 0; round < kMostRounds && !stop_; ++round) origin = accelerate(origin);
    // A step that has run is progress, whatever ended the iteration.
    if (std::optional<Guide> last = step_.guide(image_)) guide_ = std::move(*last);
    return {std::move(guide_), std::move(image_.tails), step_.collapsed(image_),
            stop_.value_or(Status::iteration_limit)};
  }

 private:
  // Takes a step from `state`. False, with the last step kept, if that is no covariance.
  bool try_advance(const State& state) {
    std::optional<Guide> guide = step_.guide(state);
    if (!guide) return false;
    guide_ = std::move(*guide);
    image_ = step_.next(state, guide_, monitor_);
    change_ = size_of(image_.scatter - state.scatter);
    if (step_.collapsed(image_).any()) {
      stop_ = Status::stalled;
    } else if (change_ < kTolerance) {
      stop_ = Status::converged;
    } else if (!monitor_.poll()) {
      stop_ = Status::time_limit;
    }
    return true;
  }

  void advance(const State& state) {
    if (!stop_ && !try_advance(state)) stop_ = Status::stalled;
  }

  // In units of sampling noise: a whitened Wishart has N (N + 1) / R of it.
  [[nodiscard]] double size_of(Matrix difference) const {
    const auto n = static_cast<double>(difference.rows());
    return guide_.whiten(std::move(difference)).squaredNorm() * n_samples_ / (n * (n + 1));
  }

  // Expects the step from `origin` to have been taken, and takes the one from what it returns.
  State accelerate(const State& origin) {
    const State once = image_;
    advance(once);
    State twice = image_;
    if (stop_) return twice;
    const double before = change_;
    const double bend = size_of(twice.scatter - 2 * once.scatter + origin.scatter);
    const double ideal = std::sqrt(size_of(once.scatter - origin.scatter) / bend);
    for (double length = std::min(ideal, reach_); length > 1; length /= kReachFactor) {
      State landing = leap(origin, once, twice, length);
      if (!try_advance(landing)) continue;
      if (change_ < kSetback * before) {
        if (length == reach_) reach_ *= kReachFactor;
        return landing;
      }
      reach_ = std::max(length / kReachFactor, kReachFactor);
      image_ = twice;
      break;
    }
    advance(twice);
    return twice;
  }

  const EmStep& step_;
  double n_samples_;
  Monitor& monitor_;
  Guide guide_;  // of the state that the last step began at
  State image_;  // where it ended
  double change_ = 0;
  double reach_ = kReachFactor;
  std::optional<Status> stop_;
};

}  // namespace

FixedPoint iterate(const EmStep& step, double n_samples, Monitor& monitor) {
  return Iteration(step, n_samples, monitor).run();
}

}  // namespace pgl::data
