#include "admm/projection.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "admm/columns.hpp"
#include "linalg/dense.hpp"

namespace pgl::admm {
namespace {

// The error allowed in a degree. Each factor of ten costs a few more sweeps.
constexpr double kDegreeTolerance = 1e-10;
// The share of its first error that an approximate projection may leave.
constexpr double kRoughShare = 0.01;
// An entry read through a shortlist costs about this many read in order; longer lists are dropped.
constexpr Index kGatherCost = 4;
// Sweeps over one set of shortlists, and sets of shortlists, before a cold restart is cheaper.
constexpr int kMaxSweeps = 300;
constexpr int kMaxRounds = 12;
// A cold restart lowers the required degree by this factor at a time.
constexpr double kDegreeStep = 4;
// Stands on the diagonal, so that no shift makes a loop and no pass needs a branch.
constexpr double kNever = std::numeric_limits<double>::lowest() / 4;

struct RowShift {
  double value;
  double error;  // of the degree before the shift moved
};

// The least y ≥ 0 with Σ max(aᵢ + y, 0) ≥ degree. The sum is convex and piecewise linear, so
// Newton's method is exact as soon as two steps see the same entries.
RowShift solve_row(const double* entries, Index count, double degree, double shift) {
  double first_error = 0;
  double earlier_active = -1;
  for (Index step = 0; step <= count + 1; ++step) {
    double sum = 0;
    double active = 0;
#pragma omp simd reduction(+ : sum, active)
    for (Index i = 0; i < count; ++i) {
      const double weight = entries[i] + shift;
      sum += weight > 0 ? weight : 0;
      active += weight > 0 ? 1 : 0;
    }
    const double lack = degree - sum;
    if ((shift == 0 && lack <= 0) || active == earlier_active) break;
    if (step == 0) first_error = std::abs(lack);
    if (active == 0) {
      shift = degree - *std::max_element(entries, entries + count);
    } else {
      shift = std::max(0.0, shift + lack / active);
    }
    earlier_active = active;
  }
  return {shift, first_error};
}

}  // namespace

FeasibleSet::FeasibleSet(Index n)
    : shifts_(Vector::Zero(n)), earlier_shifts_(n), scratch_(n), shortlists_(n, n), lengths_(n) {}

void FeasibleSet::project(Matrix& point, Matrix& out, Accuracy accuracy) {
  const Index n = point.rows();
  point.diagonal().setConstant(kNever);
  if (solve(point, 1, accuracy, out)) return;
  // A sweep moves a shift by about one degree, so far-off points are reached through large degrees.
  double reach = 1;
  for (Index j = 1; j < n; ++j) reach = std::max(reach, point.col(j).head(j).cwiseAbs().maxCoeff());
  for (int level = int(std::log(reach) / std::log(kDegreeStep)); level >= 0; --level) {
    solve(point, std::pow(kDegreeStep, level), accuracy, out);
  }
}

bool FeasibleSet::solve(const Matrix& point, double degree, Accuracy accuracy, Matrix& out) {
  const double rounding = std::numeric_limits<double>::epsilon() * double(point.rows());
  double allowed = kDegreeTolerance * degree;
  for (int round = 0; round < kMaxRounds; ++round) {
    earlier_shifts_ = shifts_;
    const double first_error = sweep(point, degree, true);
    if (accuracy == Accuracy::rough && round == 0) {
      allowed = std::max(allowed, kRoughShare * std::min(first_error, degree));
    }
    const double tolerance = allowed + rounding * shifts_.maxCoeff();
    double error = first_error;
    for (int done = 0; done < kMaxSweeps && error > tolerance / 2; ++done) {
      error = sweep(point, degree, false);
    }
    margin_ = (shifts_ - earlier_shifts_).cwiseAbs().maxCoeff();
    if (write(point, degree, out) <= tolerance) return true;
  }
  return false;
}

// Solves for each node's shift in turn, and returns the largest error met. With `renew` it reads
// whole columns and shortlists their entries; otherwise it reads the shortlists.
double FeasibleSet::sweep(const Matrix& point, double degree, bool renew) {
  const Index n = point.rows();
  double worst = 0;
  // One job, since each node needs the shifts before it; parallel_for lends the wide vectors.
  linalg::parallel_for(1, 0, [&](Index) {
    for (Index j = 0; j < n; ++j) {
      if (renew) lengths_[j] = int(n);
      // A slack node stays slack as a rule, and write() finds the exceptions.
      if (lengths_[j] == 0 || (!renew && shifts_[j] == 0 && earlier_shifts_[j] == 0)) continue;
      gather(point, j);
      const RowShift shift = solve_row(scratch_.data(), lengths_[j], degree, shifts_[j]);
      shifts_[j] = shift.value;
      worst = std::max(worst, shift.error);
      if (renew) shortlist(j);
    }
  });
  return worst;
}

// scratch = Aᵢⱼ + yᵢ, for the nodes i on j's shortlist.
void FeasibleSet::gather(const Matrix& point, Index j) {
  const double* const column = &point(0, j);
  const double* const shifts = shifts_.data();
  const std::int32_t* const list = &shortlists_(0, j);
  double* const entries = scratch_.data();
  const Index length = lengths_[j];
  if (length == point.rows()) {
    for (Index i = 0; i < length; ++i) entries[i] = column[i] + shifts[i];
  } else {
    for (Index k = 0; k < length; ++k) entries[k] = column[list[k]] + shifts[list[k]];
  }
}

// Needs the whole of column j in scratch.
void FeasibleSet::shortlist(Index j) {
  const Index n = scratch_.size();
  const double* const entries = scratch_.data();
  const double lowest = -shifts_[j] - margin_;
  Index near = 0;
  for (Index i = 0; i < n; ++i) near += Index(entries[i] >= lowest);
  if (near * kGatherCost > n) return;
  std::int32_t* const list = &shortlists_(0, j);
  int length = 0;
  for (Index i = 0; length < near; ++i) {
    list[length] = std::int32_t(i);
    length += int(entries[i] >= lowest);
  }
  lengths_[j] = length;
}

// Writes the graph that the shifts give, and returns how far they are from optimal.
double FeasibleSet::write(const Matrix& point, double degree, Matrix& out) {
  const Index n = point.rows();
  for_columns(n, [&](Index j) {
    const double* const column = &point(0, j);
    const double* const shifts = shifts_.data();
    const double own = shifts[j];
    double* const weights = &out(0, j);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index i = 0; i < n; ++i) {
      const double weight = column[i] + (shifts[i] + own);
      weights[i] = weight > 0 ? weight : 0;
      sum += weights[i];
    }
    scratch_[j] = own > 0 ? std::abs(degree - sum) : degree - sum;
  });
  return scratch_.maxCoeff();
}

// Newton's method on the reciprocal norm, which is concave in μ, climbs to the root from below.
void project_onto_ellipsoid(const Matrix& weights, double radius, double& multiplier,
                            Matrix& point) {
  constexpr int kMaxSteps = 100;
  constexpr double kAccuracy = 1e-9;
  const auto w = weights.array();
  for (int step = 0; step < kMaxSteps; ++step) {
    const auto divisor = 1 + multiplier * w;
    const auto terms = w * (point.array() / divisor).square();
    const double squares = terms.sum();
    const double excess = std::sqrt(squares) / radius - 1;
    if (std::abs(excess) <= kAccuracy || (multiplier == 0 && excess < 0) || squares == 0) break;
    multiplier = std::max(0.0, multiplier + excess * squares / (terms * w / divisor).sum());
  }
  point.array() /= 1 + multiplier * w;
}

void make_exactly_feasible(Matrix& graph) {
  linalg::mirror_lower(graph);
  const double least = graph.colwise().sum().minCoeff();
  if (least > 0 && least < 1) graph /= least;
}

}  // namespace pgl::admm
