#include "inference/blend.hpp"

#include <numeric>

#include "common/constants.hpp"
#include "inference/goodness.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"

namespace pgl::inference {
namespace {

using linalg::Op;

// On a wide table the blend keeps at most one component for so many rows. A row is exposed if their
// span holds more than this share of it, and they may expose only the remaining share of the rows.
constexpr std::ptrdiff_t kRowsPerComponent = 3;
constexpr double kExposedShare = 0.9;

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

// The roots of the earlier half of the rows and of the later, one above the other: row k is
// factors(k) times the row places[k] of `rows`.
struct Halves {
  Floats rows;  // empty for the dataset's own root
  std::vector<Index> places;
  Vector factors;
  Index top = 0;      // the depth of the earlier half
  Products products;  // of both, and then of the others
};

Halves halves_of(const data::Dataset& data, const Model& model, const Floats& others,
                 Monitor& monitor) {
  const data::Source& source = data.source();
  const std::vector<Index>& own = source.root->rows;
  Halves found;
  auto& [rows, places, factors, top, products] = found;
  if (own.empty()) {
    const auto [one, other] = source.halves();
    top = one->root->depth();
    rows.resize(top + other->root->depth(), data.size());
    rows << data.values_of(*one), data.values_of(*other);
    factors.setOnes(rows.rows());
    places.resize(rows.rows());
    std::iota(places.begin(), places.end(), 0);
    products = products_under(data, model, rows, others, monitor);
    return found;
  }
  // A wide table's root holds the rows themselves, which spares three copies.
  const auto count = static_cast<Index>(own.size());
  const Vector weights = source.standard.weights / source.standard.weights.sum();
  for (double before = 0; before + weights(top) / 2 < 0.5 - kRounding;) before += weights(top++);
  const double share = std::clamp(weights.head(top).sum(), kFloatRounding, 1 - kFloatRounding);
  factors.setOnes(count + others.rows());
  factors.head(count).setConstant(1 / std::sqrt(1 - share));
  factors.head(top).setConstant(1 / std::sqrt(share));
  places.resize(factors.size());
  std::iota(places.begin() + count, places.end(), source.root->depth());
  for (Index k = 0; k < count; ++k) places[own[k]] = k;
  products = products_under(data, model, source.root->values, others, monitor);
  products.of_rows =
      factors.asDiagonal() * Matrix(products.of_rows(places, places)) * factors.asDiagonal();
  return found;
}

// The products of the halves, once the others have joined the model in this share.
Products beside_others(const Products& all, const Floats& others, double share) {
  Products found = with_last_rows(all, others.rows(), share / (1 - share));
  found.of_rows /= 1 - share;
  found.log_det += static_cast<double>(others.cols()) * std::log1p(-share);
  return found;
}

// A blend keeps so many components of n nodes, and the model has at least this share of the rest.
struct Shape {
  Index count;
  double flat;
  double n;
};

// The loss of one half under a blend of the model and the other half, for any share.
class HeldOut {
 public:
  // The inner products of the seen rows, those with the held-out ones, and the trace of the latter.
  HeldOut(Matrix seen, ConstView cross, double trace, const Shape& shape)
      : trace_(trace), n_(shape.n) {
    Vector sizes;
    linalg::Eigensolver(seen.rows()).decompose(seen, sizes);
    const Index count = std::min(shape.count, sizes.size());
    flat_ = std::max(sizes.head(sizes.size() - count).sum(), 0.0) /
            std::max(n_ - static_cast<double>(count), 1.0);
    excesses_ = (sizes.tail(count).array() - flat_).max(0.0);
    overlaps_ = linalg::product_of<double>(Op::transposed, seen.rightCols(count), Op::plain, cross)
                    .rowwise()
                    .squaredNorm();
    overlaps_ *= excesses_ / (excesses_ + flat_ + kRounding);
    flat_ = std::max(flat_, shape.flat);
  }

  // Rows that are merely more volatile say nothing about the share, so the blend may be scaled up
  // to suit them. The model's own determinant is left out.
  [[nodiscard]] double loss(double share) const {
    const double model_share = 1 - share + share * flat_;
    const double odds = share / model_share;
    const Eigen::ArrayXd growth = 1 + odds * excesses_;
    const double trace = (trace_ - odds * (overlaps_ / growth).sum()) / model_share;
    const double size = std::max(trace / n_, 1.0);
    return growth.log().sum() + n_ * std::log(size * model_share) + trace / size;
  }

 private:
  double trace_;
  double n_;
  double flat_;  // the mean variance in the directions that the components leave
  Eigen::ArrayXd excesses_;
  Eigen::ArrayXd overlaps_;
};

// The best share, and its loss.
std::pair<double, double> best_share(const Products& halves, Index top, const Shape& shape,
                                     Monitor& monitor) {
  const auto& [products, log_det] = halves;
  const Index bottom = products.rows() - top;
  const auto first = products.topLeftCorner(top, top);
  const auto second = products.bottomRightCorner(bottom, bottom);
  const HeldOut forward(first, products.topRightCorner(top, bottom), second.trace(), shape);
  monitor.poll();
  const HeldOut backward(second, products.bottomLeftCorner(bottom, top), first.trace(), shape);
  const auto loss = [&](double share) { return (forward.loss(share) + backward.loss(share)) / 2; };

  // A blend takes many loadings, so it must lower the loss by this for each node.
  constexpr double kLeastGain = 1e-3;
  double least = loss(0) - kLeastGain * shape.n;
  double best = 0;
  // Odds from 1/128 to 128, in which the loss is smooth.
  for (int step = -14; step <= 14; ++step) {
    const double share = 1 / (1 + std::exp2(-step / 2.0));
    if (loss(share) < std::exchange(least, std::min(least, loss(share)))) best = share;
  }
  return {best, log_det + least};
}

// A root of the sample's leading components, and the share of the model that stands in for the
// rest.
struct Leading {
  Floats root;
  double flat = 0;
};

// Mixtures of the rows that have these inner products, as columns, and the mean variance in the
// directions that they leave. A component counts while it stands out from noise, and while the
// components together leave a part of nearly every row out of their span.
std::pair<Matrix, double> leading_mixtures(Matrix products, const data::Dataset& data) {
  const auto n = static_cast<double>(data.size());
  const double noise_edge = std::pow(1 + std::sqrt(n / data.n_samples()), 2);
  const Eigen::ArrayXd most = kExposedShare * products.diagonal();
  const Index depth = products.rows();
  Vector sizes;
  linalg::Eigensolver(depth).decompose(products, sizes);
  Eigen::ArrayXd spanned = Eigen::ArrayXd::Zero(depth);
  double flat = sizes.sum() / n;
  Index count = 0;
  for (; static_cast<double>(kRowsPerComponent * (count + 1)) <= data.n_samples(); ++count) {
    const Index k = depth - 1 - count;
    const double rest = std::max(sizes.head(k).sum(), 0.0) / (n - static_cast<double>(count) - 1);
    const Eigen::ArrayXd next = spanned + sizes(k) * products.col(k).array().square();
    const auto exposed = static_cast<double>((next > most && most > 0).count());
    if (!(sizes(k) > noise_edge * rest) || exposed > (1 - kExposedShare) * data.n_samples()) break;
    spanned = next;
    flat = rest;
  }
  Matrix mixtures = products.rightCols(count) *
                    (1 - flat / sizes.tail(count).array()).sqrt().matrix().asDiagonal();
  // An outlying row is a component by itself, so it is left out. The rest are centred afresh, or
  // their sum would be that row again.
  if ((spanned > most && most > 0).any()) {
    const Vector kept = (spanned <= most && most > 0).cast<double>();
    mixtures.rowwise() -= kept.transpose() * mixtures / std::max(kept.sum(), 1.0);
    mixtures = kept.asDiagonal() * mixtures;
  }
  return {std::move(mixtures), flat};
}

bool hides_its_rows(const data::Dataset& data) {
  return GoodnessTest::has_rows_for_deviance(data.size(), data.n_samples());
}

// The model also makes up for any variance that the components lack.
Leading mixed(const Floats& rows, const Matrix& mixtures, double flat) {
  if (mixtures.cols() == 0) return {};
  Floats root =
      linalg::product_of<float>(Op::transposed, Floats(mixtures.cast<float>()), Op::plain, rows);
  const double lacking = 1 - root.cast<double>().squaredNorm() / static_cast<double>(rows.cols());
  return {std::move(root), std::max(flat, lacking)};
}

Leading all_of(const data::Dataset& data) {
  const Floats& root = data.source().root->values;
  return {root.topRows(std::min(root.rows(), data.size()))};
}

Blend with_share(const Leading& leading, double share) {
  if (share == 0 || leading.root.size() == 0) return {};
  return {share, 1 - share + share * leading.flat,
          static_cast<float>(std::sqrt(share)) * leading.root};
}

}  // namespace

Blend blend_of(const data::Dataset& data, const Model& model, double share, Monitor& monitor) {
  if (hides_its_rows(data)) return with_share(all_of(data), share);
  const Floats& root = data.source().root->values;
  const auto [mixtures, flat] =
      leading_mixtures(products_under(data, model, root, {}, monitor).of_rows, data);
  return with_share(mixed(root, mixtures, flat), share);
}

Blend validated_blend(const data::Dataset& data, const Model& model, const Floats& others,
                      double others_share, Monitor& monitor) {
  const auto [stacked, places, factors, top, all] = halves_of(data, model, others, monitor);
  const Products products = beside_others(all, others, others_share);
  Leading leading;
  if (hides_its_rows(data)) {
    leading = all_of(data);
  } else {
    // The two halves' covariances sum to twice the whole's.
    const auto [of_halves, flat] = leading_mixtures(products.of_rows / 2, data);
    const Floats& rows = stacked.size() > 0 ? stacked : data.source().root->values;
    Matrix mixtures = Matrix::Zero(rows.rows(), of_halves.cols());
    for (Index k = 0; k < of_halves.rows(); ++k)
      mixtures.row(places[k]) = factors(k) * std::sqrt(0.5) * of_halves.row(k);
    leading = mixed(rows, mixtures, flat);
  }
  const Shape shape{leading.root.rows(), leading.flat, static_cast<double>(data.size())};
  return with_share(leading, best_share(products, top, shape, monitor).first);
}

Vector validated_losses(const data::Dataset& data, const Model& model, const Floats& others,
                        const Vector& others_shares, Monitor& monitor) {
  const Halves halves = halves_of(data, model, others, monitor);
  const Index count =
      hides_its_rows(data) ? data.size() : std::lround(data.n_samples()) / (2 * kRowsPerComponent);
  return others_shares.unaryExpr([&](double share) {
    const Shape shape{count, 0, static_cast<double>(data.size())};
    return best_share(beside_others(halves.products, others, share), halves.top, shape, monitor)
        .second;
  });
}

}  // namespace pgl::inference
