#include "findings/groups.hpp"

#include <algorithm>
#include <cmath>

namespace pgl::findings {
namespace {

// Shorter groups would fit any smooth series.
constexpr Index kShortestGroup = 8;
// What a step must gain in one column, in variances of its noise. Chance seldom gives 25.
constexpr double kStepPrice = 32;
// Steps must explain all but this share of the likeness of successive rows.
constexpr double kLikenessLeft = 0.25;

constexpr int kPowerSteps = 4;
constexpr Index kFewestInCluster = 10;
// Between two clusters the rows are this many times sparser than in either, over a stretch of at
// least this many standard deviations.
constexpr double kValleyDepth = 8;
constexpr double kValleyWidth = 0.6;

// Splits at the best step for as long as one pays, and takes each part's means out of `values`.
void segment(Matrix& values, const Vector& precisions, Index first, Index last,
             std::vector<Index>& cuts) {
  auto part = values.middleCols(first, last - first);
  part.colwise() -= part.rowwise().mean().eval();
  const auto size = static_cast<double>(part.cols());
  Vector running = Vector::Zero(values.rows());
  double best = 0, strongest = 0;
  Index cut = 0;
  for (Index left = 1; left + kShortestGroup <= part.cols(); ++left) {
    running += part.col(left - 1);
    if (left < kShortestGroup) continue;
    const auto count = static_cast<double>(left);
    const auto gains =
        size / (count * (size - count)) * running.array().square() * precisions.array();
    if (const double gain = gains.sum(); gain > best) {
      best = gain;
      strongest = gains.maxCoeff();
      cut = first + left;
    }
  }
  if (strongest < kStepPrice) return;
  segment(values, precisions, first, cut, cuts);
  cuts.push_back(cut);
  segment(values, precisions, cut, last, cuts);
}

Vector likeness(const Matrix& values) {
  const Index pairs = values.cols() - 1;
  return values.leftCols(pairs).cwiseProduct(values.rightCols(pairs)).rowwise().sum().array() /
         values.rowwise().squaredNorm().array().max(1e-300);
}

Matrix centred(const Panel& panel) {
  return panel.values.colwise() - panel.values.rowwise().mean();
}

double share_beyond_valley(Vector scores) {
  const Index size = scores.size(), window = std::max(kFewestInCluster, size / 16);
  std::sort(scores.begin(), scores.end());
  const double deviation = scores.norm() / std::sqrt(static_cast<double>(size));
  const Vector widths = scores.tail(size - window) - scores.head(size - window);
  for (Index k = window; k + window < widths.size(); ++k) {
    if (widths(k) < kValleyWidth * deviation) continue;
    const double left = widths.head(k - window + 1).minCoeff();
    const double right = widths.tail(widths.size() - k - window).minCoeff();
    if (widths(k) <= kValleyDepth * std::max(left, right)) continue;
    Index gap = 0;
    (scores.segment(k + 1, 2 * window) - scores.segment(k, 2 * window)).maxCoeff(&gap);
    const double share = static_cast<double>(k + gap + 1) / static_cast<double>(size);
    return std::min(share, 1 - share);
  }
  return 0;
}

}  // namespace

std::vector<Index> level_shifts(const Panel& panel) {
  const Index size = panel.values.cols();
  if (size < 2 * kShortestGroup) return {};
  Matrix values = centred(panel);
  const Vector before = likeness(values);
  // Steps hardly change the differences of successive rows, so those measure the noise. Its own
  // error is allowed for as in Student's t.
  const Matrix differences = values.rightCols(size - 1) - values.leftCols(size - 1);
  const Vector noise = differences.rowwise().squaredNorm() / (2 * static_cast<double>(size - 1));
  const double allowance = 1 + kStepPrice / static_cast<double>(size);
  const Vector precisions = (noise.array() > 0).select(1 / (allowance * noise.array()), 0);
  std::vector<Index> cuts;
  segment(values, precisions, 0, size, cuts);
  if (cuts.empty()) return {};
  // Each mean that is taken out makes neighbours a little unlike.
  const auto count = static_cast<double>(size);
  const Vector weights = before.cwiseAbs2() / before.squaredNorm();  // of the columns that moved
  const double left = weights.dot(likeness(values)) + static_cast<double>(cuts.size()) / count;
  if (!(left < std::max(kLikenessLeft * weights.dot(before), 1 / std::sqrt(count)))) return {};
  for (Index& cut : cuts) cut = panel.rows[cut];
  return cuts;
}

double cluster_share(const Panel& panel, int n_components) {
  if (panel.values.cols() < 3 * kFewestInCluster) return 0;
  Matrix values = centred(panel);
  for (int component = 0; component < n_components; ++component) {
    Index longest = 0;
    values.colwise().squaredNorm().maxCoeff(&longest);
    Vector direction = values.col(longest);
    for (int step = 0; step < kPowerSteps; ++step) {
      direction = (values * (values.transpose() * direction)).normalized();
    }
    const Vector scores = values.transpose() * direction;
    if (const double share = share_beyond_valley(scores); share > 0) return share;
    values -= direction * scores.transpose();
  }
  return 0;
}

}  // namespace pgl::findings
