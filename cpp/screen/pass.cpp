#include "screen/pass.hpp"

#include <optional>

#include "linalg/lanes.hpp"
#include "linalg/memory.hpp"
#include "linalg/normal.hpp"
#include "linalg/ordered.hpp"
#include "screen/agreement.hpp"
#include "screen/products.hpp"

namespace pgl::screen {
namespace {

// The root of a tall table has far fewer rows than it stands for, and would need a bit for each.
bool suits_bits(Index depth, Index n, double n_samples) {
  return n > std::max(kExactNodes, 2 * depth) && n_samples <= static_cast<double>(2 * depth);
}

// The z score that noise exceeds in so many of a node's pairs.
double z_exceeded_by(double count, Index n, const GraphRules& rules) {
  return -linalg::normal_quantile(count / static_cast<double>(rules.is_signed ? 2 * n : n));
}

template <class Table>
Candidates scanned(const Table& table, Index side, const Pass& pass, const PassContext& context) {
  Candidates found(table.cols(), pass, context.rules);
  if (context.sharer != nullptr && table.cols() > side) {
    context.sharer->run(table, side, found, context.monitor);
  } else {
    scan_pairs(table, side, 0, found, context.monitor);
  }
  found.sort_lists(context.monitor);
  return found;
}

// Lists of this length, from the agreement at which noise alone would fill them.
Pass pass_on_bits(const Codes& codes, Index most, const PassContext& context) {
  // The part of a sign that is linear in its value has 2 / π of the variance.
  constexpr double kLinear = 2 / EIGEN_PI;
  const auto bits = static_cast<double>(kCodeParts * part_words(codes) * kWordBits);
  const double noise =
      std::sqrt(kLinear * kLinear / context.n_samples + (1 - kLinear * kLinear) / bits);
  return {most, noise * z_exceeded_by(static_cast<double>(most), codes.cols(), context.rules), 1};
}

Candidates shortlists(const Codes& codes, const Pass& pass, const PassContext& context) {
  return scanned(codes, std::max(tile_side(codes.cols()), codes.cols() / 128), pass, context);
}

// The exact products of a few nodes with all others.
class Sample {
 public:
  Sample(const Floats& columns, const Pass& pass, const PassContext& context)
      : n_(columns.cols()), strongest_(kSampledNodes * kCheckedCorrelates) {
    constexpr Index kWidth = 2048;
    const GraphRules& rules = context.rules;
    const double clear =
        (z_exceeded_by(1, n_, rules) + kClearOfNoise) / std::sqrt(context.n_samples);
    std::fill(strongest_.begin(), strongest_.end(), Correlate{static_cast<float>(clear), -1});
    Floats own(columns.rows(), kSampledNodes);
    for (Index k = 0; k < kSampledNodes; ++k) own.col(k) = columns.col(node(k));
    Floats products(kWidth, kSampledNodes);
    for (Index first = 0; first < n_; first += kWidth) {
      context.monitor.poll();
      const Index width = std::min(kWidth, n_ - first);
      linalg::ordered::multiply(linalg::Op::transposed, columns.middleCols(first, width),
                                linalg::Op::plain, own, products.topRows(width));
      linalg::parallel_for(kSampledNodes, 4 * width, [&](Index k) {
        for (Index j = 0; j < width; ++j) take(k, first + j, products(j, k), pass, rules);
      });
    }
  }

  void add_sums_to(Candidates& found) const {
    const double factor = static_cast<double>(n_) / (2 * kSampledNodes);
    found.add_sums(factor * sums_.row(0).sum(), factor * sums_.row(1).sum());
  }

  // Bits fail where a node has very many correlates of nearly one size, as under a common factor.
  [[nodiscard]] bool is_kept_by(const Agreement& agreement, const Pass& pass,
                                Monitor& monitor) const {
    const auto least = static_cast<float>(pass.least);
    Matrix tallies = Matrix::Zero(2, kSampledNodes);
    linalg::polled_for(kSampledNodes, 64 * n_, monitor, [&](Index k) {
      const Correlate* const list = &strongest_[k * kCheckedCorrelates];
      if (list->node < 0) return;
      std::vector<float> sizes(n_);
      for (Index other = 0; other < n_; ++other) sizes[other] = agreement(node(k), other, least);
      for (const Correlate* own = list; own < list + kCheckedCorrelates && own->node >= 0; ++own) {
        const float size = sizes[own->node];
        const auto ahead =
            std::count_if(sizes.begin(), sizes.end(), [size](float other) { return other > size; });
        ++tallies(size > least && ahead <= pass.most ? 0 : 1, k);
      }
    });
    return tallies.row(1).sum() <= kLuckyEdges + kLostShare * tallies.sum();
  }

 private:
  [[nodiscard]] Index node(Index k) const { return (2 * k + 1) * n_ / (2 * kSampledNodes); }

  void take(Index k, Index other, double product, const Pass& pass, const GraphRules& rules) {
    if (other == node(k)) return;
    const double size = rules.along(product);
    sums_(0, k) += size > pass.counted ? 1 : 0;
    sums_(1, k) += product * product * product;
    Correlate offered{static_cast<float>(size), static_cast<Node>(other)};
    Correlate* const list = &strongest_[k * kCheckedCorrelates];
    if (!(offered.size > list[kCheckedCorrelates - 1].size)) return;
    for (Index place = 0; place < kCheckedCorrelates; ++place) {
      if (offered.size > list[place].size) std::swap(offered, list[place]);
    }
  }

  Index n_;
  std::vector<Correlate> strongest_;
  // Each column has a cache line of its own.
  Matrix sums_ = Matrix::Zero(8, kSampledNodes);
};

Candidates with_exact_sizes(const Candidates& listed, const Floats& columns, const Pass& pass,
                            const PassContext& context) {
  const Index n = columns.cols();
  const Index depth = columns.rows();
  const Eigen::VectorXf lengths = lengths_of(columns, context.monitor);
  const double least = z_exceeded_by(kListedNoise, n, context.rules) / std::sqrt(context.n_samples);
  Candidates found(n, pass, context.rules);
  linalg::polled_for(n, listed.pass().most * depth, context.monitor, [&](Index a) {
    for (Index k = 0; k < listed.count(a); ++k) {
      const Index b = listed.of(a)[k].node;
      const double size = context.rules.along(linalg::dot(&columns(0, a), &columns(0, b), depth));
      if (size > std::max(least * lengths(a) * lengths(b), pass.least))
        found.offer(a, b, static_cast<float>(size));
    }
  });
  found.sort_lists(context.monitor);
  return found;
}

// Empty if bits would lose correlates that matter.
std::optional<Candidates> by_bits(const Floats& columns, const Pass& pass,
                                  const PassContext& context) {
  const Sample sample(columns, pass, context);
  const auto at = [&](Index node, float* /*spare*/) { return &columns(0, node); };
  Codes codes = codes_of({columns.rows(), columns.cols(), at}, columns.rows(), context.monitor);
  const Pass rough = pass_on_bits(codes, kShortlistFactor * pass.most, context);
  if (!sample.is_kept_by(Agreement(codes, context.rules), rough, context.monitor))
    return std::nullopt;
  const Candidates listed = shortlists(codes, rough, context);
  codes.resize(0, 0);
  Candidates found = with_exact_sizes(listed, columns, pass, context);
  sample.add_sums_to(found);
  return found;
}

}  // namespace

Eigen::VectorXf lengths_of(const Floats& columns, Monitor& monitor) {
  Eigen::VectorXf lengths(columns.cols());
  linalg::polled_for(columns.cols(), columns.rows(), monitor, [&](Index node) {
    lengths(node) = std::sqrt(linalg::dot(&columns(0, node), &columns(0, node), columns.rows()));
  });
  return lengths;
}

Candidates strongest_products(const Floats& columns, const Pass& pass, const PassContext& context) {
  if (suits_bits(columns.rows(), columns.cols(), context.n_samples)) {
    if (std::optional<Candidates> found = by_bits(columns, pass, context)) return *std::move(found);
  }
  return scanned(columns, tile_side(columns.cols()), pass, context);
}

Graph signed_products(const Floats& columns, Index most, const PassContext& context) {
  GraphRules rules = context.rules;
  rules.is_signed = true;
  const Pass pass{most, kCorrelatedZ / std::sqrt(context.n_samples), 1};
  Graph pairs =
      strongest_products(columns, pass, {context.n_samples, rules, context.sharer, context.monitor})
          .pairs(context.monitor);
  const Index depth = columns.rows();
  linalg::polled_for(static_cast<Index>(pairs.size()), 2 * depth, context.monitor, [&](Index e) {
    pairs[e].weight = linalg::dot(&columns(0, pairs[e].a), &columns(0, pairs[e].b), depth);
  });
  return pairs;
}

Graph strongest_pairs(const Columns& columns, const Pass& pass, const PassContext& context) {
  const Index n = columns.n_nodes;
  if (suits_bits(columns.depth, n, context.n_samples)) {
    const Codes codes =
        codes_of(columns, columns.depth / (n > kHalvedNodes ? 2 : 1), context.monitor);
    return times(
        0,
        shortlists(codes, pass_on_bits(codes, pass.most, context), context).pairs(context.monitor));
  }
  Floats units = linalg::large_matrix<float>(columns.depth, n);
  linalg::polled_for(n, 16 * columns.depth, context.monitor, [&](Index node) {
    Floats spare(columns.depth, 2);
    units.col(node) = Eigen::VectorXf::Map(columns.at(node, spare.data()), columns.depth);
    units.col(node).normalize();
  });
  return times(0, scanned(units, tile_side(n), pass, context).pairs(context.monitor));
}

}  // namespace pgl::screen
