#pragma once

#include <chrono>
#include <functional>
#include <limits>
#include <utility>

namespace pgl {

// A solver's one link to its caller: progress out, interrupts and the time limit in.
class Monitor {
 public:
  // Gets the stage, the share of the work done and the seconds so far. It may throw to abandon
  // the solve.
  using Callback = std::function<void(const char* stage, double fraction, double seconds)>;

  explicit Monitor(Callback callback = {},
                   double time_limit = std::numeric_limits<double>::infinity())
      : callback_(std::move(callback)), time_limit_(time_limit) {}
  // The callback may hold an object of the caller's that is safe to copy only under its lock.
  Monitor(const Monitor&) = delete;
  Monitor(Monitor&&) = default;

  // `stage` must be a string literal.
  void report(const char* stage, double fraction) {
    stage_ = stage;
    fraction_ = fraction;
    poll();
  }

  // Cheap enough for every iteration. Runs the callback when it is due; false once time is up.
  bool poll() {
    const double now = seconds();
    if (callback_ && now >= next_call_) {
      callback_(stage_, fraction_, now);
      next_call_ = seconds() + kCallInterval;
    }
    expired_ = now >= time_limit_;
    return !expired_;
  }

  // Whether a poll has found the time to be up.
  [[nodiscard]] bool expired() const { return expired_; }

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
  }

 private:
  // Shorter answers Ctrl-C sooner; longer takes the interpreter's lock less often.
  static constexpr double kCallInterval = 0.05;

  Callback callback_;
  double time_limit_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  double next_call_ = 0;
  const char* stage_ = "starting";
  double fraction_ = 0;
  bool expired_ = false;
};

}  // namespace pgl
