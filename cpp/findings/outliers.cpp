#include "findings/outliers.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "findings/scan.hpp"

namespace pgl::findings {
namespace {

// Fewer rows do not tell what a usual one is.
constexpr std::size_t kFewestForQuartiles = 16;
// A Gaussian table has a row beyond the bar with a chance under e to the minus this.
constexpr double kRarity = 5;
// An outlying row is at least twice as far out as the median one.
constexpr double kLeastMultiple = 4;
// The share that they must add to the variance of a correlation.
constexpr double kLeastHarm = 0.05;

}  // namespace

void RowLengths::add(Index row, double length, bool in_sample) {
  if (!std::isfinite(length)) return;
  ++count_;
  sum_ += length;
  if (in_sample) sample_.push_back(length);
  if (length <= shortest_kept_) return;
  longest_.emplace_back(length, row);
  if (longest_.size() == 2 * kMostListed) keep_longest();
}

void RowLengths::keep_longest() {
  const auto last = longest_.begin() + kMostListed - 1;
  std::nth_element(longest_.begin(), last, longest_.end(), std::greater<>());
  shortest_kept_ = last->first;
  longest_.resize(kMostListed);
}

// A length is Σ λ χ²₁, which exceeds its mean by 2 σ (√t + t) with a chance under exp(−t), where
// σ² = Σ λ² (Laurent and Massart). Whatever the λ, its upper quartile is about 0.85 σ above its
// median, or more.
std::vector<Index> RowLengths::outlying() {
  if (sample_.size() < kFewestForQuartiles) return {};
  const auto quantile = [&](std::size_t quarters) {
    const auto place = sample_.begin() + static_cast<Index>(quarters * sample_.size() / 4);
    std::nth_element(sample_.begin(), place, sample_.end());
    return *place;
  };
  const double median = quantile(2), sigma = (quantile(3) - median) / 0.85;
  const double t = std::log(count_) + kRarity;
  const double bar =
      std::max(kLeastMultiple * median, median + sigma * (1 + 2 * (std::sqrt(t) + t)));
  const auto usual = [&](const auto& each) { return each.first <= bar; };
  longest_.erase(std::remove_if(longest_.begin(), longest_.end(), usual), longest_.end());
  if (longest_.size() > kMostListed) keep_longest();
  std::sort(longest_.begin(), longest_.end(), std::greater<>());

  std::vector<Index> rows;
  double squares = 0;
  for (const auto& [length, row] : longest_) {
    rows.push_back(row);
    squares += length * length;
  }
  return squares > kLeastHarm * sum_ * sum_ / count_ ? rows : std::vector<Index>();
}

}  // namespace pgl::findings
