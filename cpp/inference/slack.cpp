#include "inference/slack.hpp"

#include <numeric>

#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"

namespace pgl::inference {
namespace {

using linalg::Op;

struct Products {
  Matrix of_rows;      // rows Σ⁻¹ rowsᵀ
  double log_det = 0;  // of Σ, in the data's units
};

// The last `count` rows join the covariance with these odds, by Woodbury's identity.
Products with_last_rows(const Products& all, Index count, double odds) {
  const Index depth = all.of_rows.rows() - count;
  Products found{all.of_rows.topLeftCorner(depth, depth), all.log_det};
  if (count == 0 || odds == 0) return found;
  Matrix core = odds * all.of_rows.bottomRightCorner(count, count);
  core.diagonal().array() += 1;
  if (!linalg::cholesky(core)) return found;
  Matrix shared = all.of_rows.bottomLeftCorner(count, depth);
  linalg::solve_lower(Op::plain, core, shared);
  linalg::add_lower_gram(Op::transposed, shared, found.of_rows, -odds);
  linalg::mirror_lower(found.of_rows);
  found.log_det += linalg::log_det_from_cholesky(core);
  return found;
}

// The products of `rows`, and after them of `others`. The loadings go through the graph model as
// further rows.
Products products_under(const data::Dataset& data, const Model& model, const Floats& rows,
                        const Floats& others, Monitor& monitor) {
  const Index count = data.n_factors();
  const Index depth = rows.rows() + others.rows() + count;
  Floats stacked;
  if (depth > rows.rows()) {
    stacked.setZero((depth + kLanes - 1) / kLanes * kLanes, data.size());
    stacked.topRows(rows.rows()) = rows;
    if (others.size() > 0) stacked.middleRows(rows.rows(), others.rows()) = others;
    stacked.middleRows(depth - count, count) = data.loadings().transpose().cast<float>();
  }
  const Floats all = model.inner_products(depth > rows.rows() ? stacked : rows, monitor);
  return with_last_rows({all.topLeftCorner(depth, depth).cast<double>(),
                         model.log_det() + 2 * data.deviations().array().log().sum()},
                        count, 1);
}

// The products of the roots of the earlier half of the rows and the later, and then of the others;
// and the earlier's depth.
std::pair<Products, Index> products_of_halves(const data::Dataset& data, const Model& model,
                                              const Floats& others, Monitor& monitor) {
  const data::Source& source = data.source();
  const std::vector<Index>& rows = source.root->rows;
  if (rows.empty()) {
    const auto [one, other] = source.split(2);
    Floats both(one->root->depth() + other->root->depth(), data.size());
    both << data.values_of(*one), data.values_of(*other);
    return {products_under(data, model, both, others, monitor), one->root->depth()};
  }
  // A wide table's root holds the rows themselves, which spares three copies.
  const auto count = static_cast<Index>(rows.size());
  const Vector weights = source.standard.weights / source.standard.weights.sum();
  Index cut = 0;
  for (double before = 0; before + weights(cut) / 2 < 0.5 - kRounding;) before += weights(cut++);
  const double share = std::clamp(weights.head(cut).sum(), kFloatRounding, 1 - kFloatRounding);
  Vector factors = Vector::Ones(count + others.rows());
  factors.head(count).setConstant(1 / std::sqrt(1 - share));
  factors.head(cut).setConstant(1 / std::sqrt(share));
  std::vector<Index> places(factors.size());
  std::iota(places.begin() + count, places.end(), source.root->depth());
  for (Index k = 0; k < count; ++k) places[rows[k]] = k;
  Products found = products_under(data, model, source.root->values, others, monitor);
  found.of_rows =
      factors.asDiagonal() * Matrix(found.of_rows(places, places)) * factors.asDiagonal();
  return {std::move(found), cut};
}

// The loss of one half under a blend of the model and the other half, for any share.
class Blend {
 public:
  // The inner products of the seen rows, those with the held-out ones, and the trace of the latter.
  Blend(Matrix seen, ConstView cross, double trace) : trace_(trace) {
    linalg::Eigensolver(seen.rows()).decompose(seen, sizes_);
    sizes_ = sizes_.cwiseMax(0.0);
    overlaps_ =
        linalg::product_of<double>(Op::transposed, seen, Op::plain, cross).rowwise().squaredNorm();
  }

  // Rows that are merely more volatile say nothing about the share, so the blend may be scaled up
  // to suit them. The model's own determinant is left out.
  [[nodiscard]] double loss(double odds, double n) const {
    const Eigen::ArrayXd growth = 1 + odds * sizes_.array();
    const double trace = (1 + odds) * (trace_ - odds * (overlaps_.array() / growth).sum());
    const double size = std::max(trace / n, 1.0);
    return growth.log().sum() + n * std::log(size / (1 + odds)) + trace / size;
  }

 private:
  double trace_;
  Vector sizes_;
  Vector overlaps_;
};

Slack best_slack(const Products& halves, Index top, double n, Monitor& monitor) {
  const auto& [products, log_det] = halves;
  const Index bottom = products.rows() - top;
  const auto first = products.topLeftCorner(top, top);
  const auto second = products.bottomRightCorner(bottom, bottom);
  const Blend forward(first, products.topRightCorner(top, bottom), second.trace());
  monitor.poll();
  const Blend backward(second, products.bottomLeftCorner(bottom, top), first.trace());

  // Slack takes a loading for each row or node, so it must lower the loss by this for each node.
  constexpr double kLeastGain = 1e-3;
  Slack found;
  double least = HUGE_VAL;
  // No slack, and then odds from 1/128 to 128, in which the loss is smooth.
  for (int step = -15; step <= 14; ++step) {
    const double odds = step < -14 ? 0 : std::exp2(step / 2.0);
    const double loss = log_det + (forward.loss(odds, n) + backward.loss(odds, n)) / 2;
    found.trials.push_back({odds / (1 + odds), loss});
    if (!(loss < least)) continue;
    least = odds > 0 ? loss : loss - kLeastGain * n;
    found.share = odds / (1 + odds);
  }
  return found;
}

}  // namespace

Slack choose_slack(const data::Dataset& data, const Model& model, const Goodness& goodness,
                   Monitor& monitor) {
  if (!data.source().split) return {std::clamp(1 - 1 / goodness.dispersion(), 0.0, 0.5), {}};
  return slacks_beside(data, model, {}, {0}, monitor).front();
}

std::vector<Slack> slacks_beside(const data::Dataset& data, const Model& model,
                                 const Floats& others, const std::vector<double>& shares,
                                 Monitor& monitor) {
  const auto [all, top] = products_of_halves(data, model, others, monitor);
  const auto n = static_cast<double>(data.size());
  std::vector<Slack> found;
  for (const double share : shares) {
    Products halves = with_last_rows(all, others.rows(), share / (1 - share));
    halves.of_rows /= 1 - share;
    halves.log_det += n * std::log1p(-share);
    found.push_back(best_slack(halves, top, n, monitor));
  }
  return found;
}

double held_out_loss(const data::Dataset& data, const Model& model, const data::Source& rows,
                     Monitor& monitor) {
  const Products products = products_under(data, model, data.values_of(rows), {}, monitor);
  return products.log_det + products.of_rows.trace();
}

}  // namespace pgl::inference
