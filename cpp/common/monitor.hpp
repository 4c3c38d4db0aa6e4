#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <limits>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace pgl {

// Thrown by a monitor that is set to, when time is up.
struct Overdue : std::runtime_error {
  Overdue() : std::runtime_error("the time limit has passed") {}
};

// A solver's one link to its caller: progress out, interrupts and the time limit in.
class Monitor {
 public:
  // Gets the stage, the share of the work done and the seconds so far. It may throw to abandon
  // the solve.
  using Callback = std::function<void(const char* stage, double fraction, double seconds)>;

  // Seconds since the solve began. A test passes its own, to choose the poll at which time is up.
  using Clock = std::function<double()>;

  explicit Monitor(Callback callback = {},
                   double time_limit = std::numeric_limits<double>::infinity(), Clock clock = {})
      : callback_(std::move(callback)), clock_(std::move(clock)), time_limit_(time_limit) {}
  // The callback may hold an object of the caller's that is safe to copy only under its lock.
  Monitor(const Monitor&) = delete;
  Monitor(Monitor&&) = default;

  // `stage` must be a string literal.
  void report(const char* stage, double fraction) { report(stage, fraction, fraction); }

  // For a stage that tells how far it has come, and ends at the fraction `last`.
  void report(const char* stage, double first, double last) {
    stage_ = stage;
    fraction_ = first_ = first;
    last_ = last;
    poll();
  }

  // For a method that does not know how many stages it will have: this one takes a share of the
  // rest.
  void report_share(const char* stage, double share) {
    report(stage, last_, last_ + share * (1 - last_));
  }

  // Notes a step of the method for the result's summary. `step` must be a string literal.
  void begin(const char* step) { steps_.emplace_back(step); }
  void note_no_gain(const char* step) {
    const auto last = std::find(steps_.rbegin(), steps_.rend(), step);
    if (last != steps_.rend()) *last += " (no gain)";
  }
  std::vector<std::string> take_steps(std::vector<std::string> instead = {}) {
    return std::exchange(steps_, std::move(instead));
  }

  void advance(double share) { fraction_ = first_ + share * (last_ - first_); }

  // Cheap enough for every iteration. Runs the callback when it is due; false once time is up.
  bool poll() {
    const double now = seconds();
    if (callback_ && now >= next_call_) {
      const Active none(nullptr);
      callback_(stage_, fraction_, now);
      next_call_ = seconds() + kCallInterval;
    }
    expired_ = now >= time_limit_;
    if (expired_ && is_firm_) throw Overdue();
    return !expired_;
  }

  // For its lifetime, the long passes on this thread that are handed no monitor poll this one.
  class Active {
   public:
    explicit Active(Monitor* monitor) : before_(std::exchange(active(), monitor)) {}
    ~Active() { active() = before_; }
    Active(const Active&) = delete;
    Active& operator=(const Active&) = delete;

   private:
    Monitor* before_;
  };

  // Before a pass that touches about so many numbers.
  static void poll_before(std::size_t work) {
    if (work >= kLongPass && active() != nullptr) active()->poll();
  }

  // A firm monitor throws Overdue from any poll once time is up.
  void set_firm(bool is_firm) { is_firm_ = is_firm; }

  // Runs work that is broken off when time is up.
  template <class Work>
  void in_time(const Work& work) {
    const bool was_firm = std::exchange(is_firm_, true);
    try {
      poll();
      work();
    } catch (const std::exception& error) {
      // On its way through the host, Overdue may have changed its type.
      is_firm_ = was_firm;
      if (std::string_view(error.what()).find(Overdue().what()) == std::string_view::npos) throw;
    }
    is_firm_ = was_firm;
  }

  // Whether a poll has found the time to be up.
  [[nodiscard]] bool expired() const { return expired_; }

  [[nodiscard]] double seconds() const {
    if (clock_) return clock_();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count();
  }

 private:
  // Shorter answers Ctrl-C sooner; longer takes the interpreter's lock less often.
  static constexpr double kCallInterval = 0.05;
  static constexpr std::size_t kLongPass = std::size_t{1} << 18;

  static Monitor*& active() {
    thread_local Monitor* monitor = nullptr;
    return monitor;
  }

  Callback callback_;
  Clock clock_;
  double time_limit_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  double next_call_ = 0;
  const char* stage_ = "starting";
  double fraction_ = 0;
  double first_ = 0;
  double last_ = 0;
  bool expired_ = false;
  bool is_firm_ = false;
  std::vector<std::string> steps_;
};

}  // namespace pgl
