#include "select/slack.hpp"

#include "linalg/dense.hpp"

namespace pgl::scoring {
namespace {

using linalg::Op;

// About evenly spaced in their odds, to which the loss is smooth.
constexpr double kShares[] = {0, 0.01, 0.03, 0.07, 0.15, 0.3, 0.45, 0.6, 0.75, 0.87, 0.95};
// Rows whose products are formed between two polls.
constexpr Index kRowsPerPoll = 128;

}  // namespace

Matrix rows_of(const moments::Root& root) {
  Index count = root.depth();
  while (count > 1 && root.values.row(count - 1).isZero(0)) --count;
  return root.values.topRows(count).cast<double>() * root.deviations.asDiagonal();
}

// With A the rows seen and Θ the model's precision, Woodbury's identity and the determinant lemma
// leave only (1 − s) I + s A Θ Aᵀ to factor.
std::vector<Slack> try_slacks(const std::function<Matrix(ConstView)>& times_precision,
                              double log_det, const moments::Root& seen,
                              const moments::Root& held_out, Monitor& monitor) {
  const Matrix old_rows = rows_of(seen);
  const auto n = static_cast<double>(seen.size());
  // Returns A Θ rowsᵀ, and the trace of rows Θ rowsᵀ.
  const auto products_with = [&](const Matrix& rows) {
    std::pair<Matrix, double> found{Matrix(old_rows.rows(), rows.rows()), 0.0};
    for (Index first = 0; first < rows.rows(); first += kRowsPerPoll) {
      monitor.poll();
      const Index count = std::min(kRowsPerPoll, rows.rows() - first);
      const Matrix pulled = times_precision(rows.middleRows(first, count));
      linalg::multiply(Op::plain, old_rows, Op::transposed, pulled,
                       found.first.middleCols(first, count));
      found.second += pulled.cwiseProduct(rows.middleRows(first, count)).sum();
    }
    return found;
  };
  const Matrix inner = products_with(old_rows).first;
  const auto [cross, whole_trace] = products_with(rows_of(held_out));

  std::vector<Slack> trials;
  for (const double share : kShares) {
    double trace = whole_trace;
    double blend_log_det = log_det + n * std::log1p(-share);
    if (share > 0) {
      Matrix core = share / (1 - share) * inner;
      core.diagonal().array() += 1;
      if (!monitor.poll() || !linalg::cholesky(core)) break;
      Matrix explained = cross;
      linalg::solve_lower(Op::plain, core, explained);
      trace = (trace - share / (1 - share) * explained.squaredNorm()) / (1 - share);
      blend_log_det += linalg::log_det_from_cholesky(core);
    }
    // Held-out rows that happen to be quiet are no reason to expect less than was seen.
    const double size = std::max(trace / n, 1.0);
    trials.push_back({share, size, blend_log_det + n * std::log(size) + trace / size});
    if (trials.size() > 2 && trials.back().loss > trials[trials.size() - 2].loss) break;
  }
  return trials;
}

}  // namespace pgl::scoring
