#include "series/equation.hpp"

#include "series/constants.hpp"

namespace pgl::series {
namespace {

// Even a series that its past predicts exactly has shocks of this variance, in standard units.
constexpr double kLeastVariance = 1e-14;

double penalty_of(const History& history, Index target, const Term& term, Penalties penalties) {
  if (term.lag == 0 || (term.source == target && term.lag == 1)) return kForced;
  return (history.is_arrow(term, target) ? penalties.arrow : penalties.control) +
         cost_of_lag(term.lag);
}

// Takes a regressor in, or out again with the sign -1.
void sweep(Matrix& products, Index k, double sign) {
  const Vector column = products.col(k);
  for (Index j = 0; j < products.cols(); ++j) products.col(j) -= column(j) / column(k) * column;
  products.col(k) = sign / column(k) * column;
  products.row(k) = sign / column(k) * column.transpose();
  products(k, k) = -1 / column(k);
}

void strike_out(Matrix& products, Index k) {
  products.col(k).setZero();
  products.row(k).setZero();
}

bool wanders(const Vector& regressor, double count) {
  double changes = 0, squares = 0;
  for (Index t = 1; t < regressor.size(); ++t) {
    if (regressor(t) == 0 || regressor(t - 1) == 0) continue;
    changes += std::pow(regressor(t) - regressor(t - 1), 2);
    squares += 2 * std::pow(regressor(t), 2);
  }
  return changes < squares * std::min(1 - kWanderingMemory, kWanderingReturns / count);
}

// White's variance of a term's score, as a multiple of what Gaussian rows would give. The shocks
// are those of the regression without the term, so a few large values cannot vouch for it.
double inflation_of(const Matrix& design, const Matrix& swept, const Vector& shocks, Index k,
                    double count) {
  const Index size = design.cols() - 1;
  const Vector alone = design.leftCols(size) * swept.col(k).head(size) / swept(k, k);
  const Vector without = shocks + swept(k, size) * alone;
  const double gaussian =
      alone.squaredNorm() * without.squaredNorm() + 2 * std::pow(alone.dot(without), 2);
  const double white = count * alone.cwiseProduct(without).squaredNorm() / (gaussian + 1e-300);
  return std::max(white, 1.0) * (wanders(alone, count) ? kWanderingInflation : 1);
}

}  // namespace

Terms forward_steps(const History& history, Index target, const Terms& candidates,
                    Penalties penalties) {
  const auto size = static_cast<Index>(candidates.size());
  const Vector mask = history.usable(target, candidates);
  const Vector response = mask.cwiseProduct(history.at({target, 0}));
  const double count = mask.sum();
  Vector lengths(size), crosses(size), costs(size);
  for (Index k = 0; k < size; ++k) {
    lengths(k) = history.at(candidates[k]).cwiseAbs2().dot(mask);
    crosses(k) = history.at(candidates[k]).dot(response);
    costs(k) = penalty_of(history, target, candidates[k], penalties);
  }
  // What the chosen terms leave of each candidate follows from their columns of a Cholesky factor.
  Vector spreads = lengths;
  std::vector<Vector> factor;
  Terms chosen;
  for (double left = response.squaredNorm();;) {
    const auto taken = static_cast<double>(chosen.size());
    const bool has_room = taken < std::min<double>(kMostTerms, count / kRowsPerTerm);
    Index best = -1;
    double most = 0;
    for (Index k = 0; k < size; ++k) {
      if (spreads(k) <= kLeastSpread * lengths(k) || !(has_room || costs(k) == kForced)) continue;
      const double share = std::pow(crosses(k), 2) / spreads(k) / (left + kLeastVariance * count);
      const double gain = -(count - taken) * std::log1p(-std::min(share, 1 - 1e-15)) - costs(k);
      if (gain > most) std::tie(best, most) = std::pair(k, gain);
    }
    if (best < 0) return chosen;
    const Vector masked = mask.cwiseProduct(history.at(candidates[best]));
    Vector column(size);
    for (Index k = 0; k < size; ++k) column(k) = history.at(candidates[k]).dot(masked);
    for (const Vector& earlier : factor) column -= earlier(best) * earlier;
    const double root = std::sqrt(spreads(best)), slope = crosses(best) / root;
    factor.emplace_back(column / root);
    spreads -= factor.back().cwiseAbs2();
    spreads(best) = 0;
    crosses -= slope * factor.back();
    left = std::max(left - slope * slope, 0.0);
    chosen.push_back(candidates[best]);
  }
}

Equation backward_steps(const History& history, Index target, const Equation& start,
                        Penalties penalties) {
  const auto size = static_cast<Index>(start.terms.size());
  const Matrix design = design_of(history, target, start);
  const double count = history.usable(target, start.terms).sum();
  Matrix swept = swept_products(design, size);
  // Allowing for heavy tails is costly and only lowers a statistic, so it comes last.
  for (bool is_robust = false;;) {
    const auto kept = static_cast<double>((swept.diagonal().head(size).array() < 0).count());
    const double spare = std::max(count - kept, 1.0);
    Equation found{{}, start.paths, std::max(swept(size, size) / spare, kLeastVariance)};
    Vector shocks;
    if (is_robust) shocks = design.col(size) - design.leftCols(size) * swept.col(size).head(size);
    Index weakest = -1;
    double least = 0;
    for (Index k = 0; k < size; ++k) {
      if (!(swept(k, k) < 0)) continue;
      Term& term = found.terms.emplace_back(start.terms[k]);
      const bool is_tested = is_robust && history.is_arrow(term, target);
      const double inflation = is_tested ? inflation_of(design, swept, shocks, k, count) : 1;
      const double variance = -swept(k, k) * found.variance;
      term.weight = swept(k, size);
      term.error = std::sqrt(variance * inflation);
      term.statistic = spare * std::log1p(std::pow(term.weight, 2) / variance / spare) / inflation;
      const double gain = term.statistic - penalty_of(history, target, term, penalties);
      if (gain < least) std::tie(weakest, least) = std::pair(k, gain);
    }
    if (weakest < 0 && is_robust) return found;
    is_robust = weakest < 0;
    if (is_robust) continue;
    sweep(swept, weakest, -1);
    strike_out(swept, weakest);
  }
}

Vector shocks_of(const History& history, Index target, const Equation& equation) {
  Vector shocks = history.at({target, 0});
  for (const Terms* terms : {&equation.terms, &equation.paths}) {
    for (const Term& term : *terms) shocks -= term.weight * history.at(term);
  }
  return shocks.cwiseProduct(history.usable(target, equation.terms));
}

Matrix design_of(const History& history, Index target, const Equation& equation) {
  const auto size = static_cast<Index>(equation.terms.size());
  const Vector mask = history.usable(target, equation.terms);
  Matrix design(history.rows(), size + 1);
  for (Index k = 0; k < size; ++k) design.col(k) = mask.cwiseProduct(history.at(equation.terms[k]));
  design.col(size) = mask.cwiseProduct(shocks_of(history, target, {{}, equation.paths}));
  return design;
}

Matrix swept_products(const Matrix& design, Index count) {
  Matrix products(design.cols(), design.cols());
  for (Index j = 0; j < design.cols(); ++j) {
    for (Index i = 0; i <= j; ++i)
      products(i, j) = products(j, i) = design.col(i).dot(design.col(j));
  }
  const Vector lengths = products.diagonal();
  for (Index k = 0; k < count; ++k) {
    if (products(k, k) > kLeastSpread * lengths(k)) {
      sweep(products, k, 1);
    } else {
      strike_out(products, k);
    }
  }
  return products;
}

}  // namespace pgl::series
