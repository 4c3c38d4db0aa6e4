#include "predict/conditional.hpp"

#include <limits>

namespace pgl::predict {
namespace {

// The factor of a series may hold this many times the limit on the rows of the precision.
constexpr Index kFactorRoom = 16;

void fill(const TableModel& model, const Mask& gaps, Want want, Limits limits, Conditional& found) {
  const Eigen::ArrayXd counts = gaps.cast<double>().rowwise().sum();
  const auto fits = [&](double values) { return values <= static_cast<double>(limits.held); };
  const auto width = static_cast<double>(gaps.cols());
  const bool is_narrow =
      model.row.is_dense() || fits(static_cast<double>(gaps.colwise().any().count()) * width);
  // For the means alone, iteration is quicker than a factor that is large or links the rows.
  const bool wants_variances = want == Want::deviations || want == Want::residuals;
  const auto stored = static_cast<double>(model.reach() + 1) * counts.square().sum();
  const bool is_exact =
      model.is_serial()
          ? model.is_separable() && wants_variances && is_narrow && fits(stored / kFactorRoom)
          : is_narrow || want == Want::densities ||
                (wants_variances && fits(counts.maxCoeff() * width));
  if (is_exact) {
    eliminate(model, gaps, want, !is_narrow, found);
  } else {
    iterate(model, gaps, want, limits.steps, found);
  }
}

}  // namespace

Conditional condition(const TableModel& model, const Matrix& table, Want want, Limits limits) {
  const Mask gaps = table.array().isNaN();
  const Index width = want == Want::means ? 0 : want == Want::densities ? 2 : table.cols();
  Conditional found{gaps.select(0, table), Matrix::Zero(table.rows(), width)};
  if (gaps.any()) fill(model, gaps, want, limits, found);
  auto wanted = found.wanted.array();
  if (want == Want::deviations) wanted = wanted.sqrt();
  if (want == Want::shocks) found.wanted = model.shocks(found.filled);
  if (want == Want::densities)
    wanted.col(0) = model.pulls(found.filled).cwiseProduct(found.filled).rowwise().sum();
  if (want == Want::residuals) {
    using Numbers = std::numeric_limits<double>;
    const Eigen::ArrayXXd diagonal = model.diagonal(), pulls = model.pulls(found.filled);
    wanted = (diagonal - wanted).max(Numbers::epsilon() * diagonal);
    wanted = gaps.select(Numbers::quiet_NaN(), pulls / wanted.sqrt());
  }
  return found;
}

}  // namespace pgl::predict
