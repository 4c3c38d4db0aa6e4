#include "prepare/column.hpp"

#include <numeric>

#include "linalg/lanes.hpp"

namespace pgl::prepare {
namespace {

// Comparisons of unordered values would be mispredicted half of the time. So sorting and selection
// go without branches until so few values are left, but for no more than so many rounds.
constexpr Index kFewValues = 12;
constexpr int kMostDeals = 6;
constexpr int kMostPivots = 40;

// Copies the values that pass a test, and returns their number. `to` may be `from`.
template <class Test>
Index keep(const double* from, Index count, double* to, const Test& test) {
  Index kept = 0;
  for (Index k = 0; k < count; ++k) {
    const double value = to[kept] = from[k];
    kept += static_cast<Index>(test(value));
  }
  return kept;
}

constexpr auto kIsThere = [](double value) { return !std::isnan(value); };

// Deals the values into bins of equal width, and a crowded bin again. That leaves them nearly
// sorted.
void deal(Eigen::Ref<Vector> values, int rounds) {
  if (values.size() <= kFewValues) return;
  const double least = values.minCoeff(), most = values.maxCoeff();
  if (least == most) return;
  const double scale = static_cast<double>(values.size()) / (most - least);
  if (rounds == 0 || !std::isnormal(scale)) return std::sort(values.begin(), values.end());
  const auto bin_of = [=](double value) { return static_cast<Index>((value - least) * scale); };
  std::vector<Index> starts(values.size() + 2);
  for (const double value : values) ++starts[bin_of(value)];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (const double value : Vector(values)) values(--starts[bin_of(value)]) = value;
  for (std::size_t bin = 0; bin + 1 < starts.size(); ++bin) {
    const Index count = starts[bin + 1] - starts[bin];
    if (count > kFewValues) deal(values.segment(starts[bin], count), rounds - 1);
  }
}

}  // namespace

Range range_of(Column values, double low, double high) {
  Lanes least = Lanes::Constant(HUGE_VAL), most = -least;
  for_each_row(values.size(), [&least, &most, x = values.data(), low, high](Index row, Index lane) {
    const double above = x[row] + (x[row] > low ? 0 : HUGE_VAL), down = least(lane);
    const double below = x[row] - (x[row] < high ? 0 : HUGE_VAL), up = most(lane);
    least(lane) = above < down ? above : down;
    most(lane) = below > up ? below : up;
  });
  return {least.minCoeff(), most.maxCoeff()};
}

Index count_below(Column values, double bound) {
  Lanes counts = Lanes::Zero();
  for_each_row(values.size(), [&counts, x = values.data(), bound](Index row, Index lane) {
    counts(lane) += x[row] < bound ? 1.0 : 0.0;
  });
  return static_cast<Index>(counts.sum());
}

bool has_few_values(Column values, Index most) {
  if (values.size() > 2 * kRowLanes && !has_few_values(values.head(kRowLanes), most)) return false;
  for (Range left = range_of(values); left.least <= left.most;) {
    most -= left.least < left.most ? 2 : 1;
    if (most < 0) return false;
    left = range_of(values, left.least, left.most);
  }
  return true;
}

Moments moments_of(Column values) {
  const auto count = static_cast<double>(count_below(values));
  const double* const x = values.data();
  Lanes sums = Lanes::Zero(), squares = sums;
  for_each_row(values.size(), [&sums, x](Index row, Index lane) {
    sums(lane) += std::isnan(x[row]) ? 0.0 : x[row];
  });
  const double mean = sums.sum() / std::max(count, 1.0);
  for_each_row(values.size(), [&squares, x, mean](Index row, Index lane) {
    squares(lane) += std::isnan(x[row]) ? 0.0 : (x[row] - mean) * (x[row] - mean);
  });
  return {count, mean, std::sqrt(squares.sum() / std::max(count, 1.0))};
}

Vector standardised(Column values, double gap) {
  const Moments own = moments_of(values);
  const double mean = own.mean, scale = own.deviation > 0 ? 1 / own.deviation : 0;
  Vector found(values.size());
  for_each_row(values.size(), [=, x = values.data(), to = found.data()](Index row, Index /*lane*/) {
    to[row] = std::isnan(x[row]) ? gap : (x[row] - mean) * scale;
  });
  return found;
}

Vector autocorrelations(Column values, Index n_lags) {
  const Index length = (values.size() / kLanes + 1) * kLanes;
  Eigen::VectorXf padded = Eigen::VectorXf::Zero(length + n_lags);
  padded.head(values.size()) = standardised(values).cast<float>();
  Vector sums(n_lags + 1);
  linalg::parallel_for(n_lags + 1, 0, [&](Index lag) {
    sums(lag) = linalg::dot(padded.data(), padded.data() + lag, length);
  });
  return sums.tail(n_lags) / std::max(sums(0), 1.0);
}

Vector sorted_values(Column values) {
  Vector found(values.size());
  found.conservativeResize(keep(values.data(), values.size(), found.data(), kIsThere));
  deal(found, kMostDeals);
  // Exchanges of neighbours leave little to the insertion sort.
  for (const Index odd : {0, 1, 0, 1}) {
    for_each_row((found.size() - odd) / 2, [odd, x = found.data()](Index pair, Index /*lane*/) {
      const double a = x[2 * pair + odd], b = x[2 * pair + odd + 1];
      x[2 * pair + odd] = std::min(a, b);
      x[2 * pair + odd + 1] = std::max(a, b);
    });
  }
  for (Index k = 1; k < found.size(); ++k) {
    for (Index at = k; at > 0 && found(at - 1) > found(at); --at)
      std::swap(found(at - 1), found(at));
  }
  return found;
}

double quantile_of(Column values, double share) {
  Vector left(values.size());
  double* const x = left.data();
  Index count = keep(values.data(), values.size(), x, kIsThere);
  if (count == 0) return NAN;
  Index rank = std::lround(share * static_cast<double>(count - 1));
  for (int round = 0; count > 3 && round < kMostPivots; ++round) {
    const double a = x[count / 4], b = x[3 * count / 4];
    const double pivot = std::clamp(x[count / 2], std::min(a, b), std::max(a, b));
    const Index below = count_below(left.head(count), pivot);
    if (rank < below) {
      count = keep(x, count, x, [pivot](double value) { return value < pivot; });
    } else {
      const Index above = keep(x, count, x, [pivot](double value) { return value > pivot; });
      if (rank < count - above) return pivot;
      rank -= count - above;
      count = above;
    }
  }
  std::nth_element(x, x + rank, x + count);
  return x[rank];
}

}  // namespace pgl::prepare
