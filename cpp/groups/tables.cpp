#include "groups/tables.hpp"

#include "common/constants.hpp"
#include "linalg/dense.hpp"
#include "linalg/memory.hpp"
#include "linalg/ordered.hpp"

namespace pgl::groups {
namespace {

// Up to this many numbers, a batch of tables takes well under a second.
constexpr Index kSmallTable = Index{1} << 17;

// The same pairs in every table: those of a few shared nodes with all others.
void glance_at(Table& table) {
  const Floats& root = table.data.values();
  const auto n = static_cast<Index>(table.places.size());
  const Index count = std::clamp((Index{1} << 17) / n, std::min<Index>(n, 8), n);
  Floats own = Floats::Zero(root.rows(), count);
  for (Index k = 0; k < count; ++k) {
    if (const Index place = table.places[k * n / count]; place >= 0) own.col(k) = root.col(place);
  }
  Floats products(root.cols(), count);
  linalg::ordered::multiply(linalg::Op::transposed, root, linalg::Op::plain, own, products);
  table.cubes.setZero(n, count);
  table.cubes(table.nodes, Eigen::all) =
      std::sqrt(static_cast<float>(table.data.n_samples())) * products;
  for (Index k = 0; k < count; ++k) table.cubes(k * n / count, k) = 0;
  const Index beyond = (table.cubes.array().abs() > static_cast<float>(kCorrelatedZ)).count();
  table.n_correlated = static_cast<double>(beyond * n) / static_cast<double>(2 * count);
  table.cubes = table.cubes.array().cube();
}

}  // namespace

Part Table::part_of(const Graph& shared) const {
  Part part;
  for (std::size_t e = 0; e < shared.size(); ++e) {
    const Index a = places[shared[e].a];
    const Index b = places[shared[e].b];
    if (a >= 0 && b >= 0) part.pairs.push_back(pair_of(a, b, static_cast<double>(e)));
  }
  part.pairs = sorted_pairs(std::move(part.pairs), data.size());
  for (Edge& pair : part.pairs) {
    part.edges.push_back(static_cast<Index>(pair.weight));
    pair.weight = shared[part.edges.back()].weight;
  }
  return part;
}

Graph Table::as_shared(Graph own) const {
  for (Edge& pair : own) pair = pair_of(nodes[pair.a], nodes[pair.b], pair.weight);
  return sorted_pairs(std::move(own), static_cast<Index>(places.size()));
}

Tables::Tables(const std::vector<Member>& members, Index n_nodes, Monitor& monitor)
    : n_nodes_(n_nodes), monitor_(monitor), silent_(members.size()) {
  for (const auto& [source, given, nodes] : members) {
    n_samples_ += data::Dataset(*source).n_samples();
    cost_ = std::max(cost_, 4 * source->root->values.size());
    are_small_ = are_small_ && source->root->values.size() <= kSmallTable;
  }
  for (const auto& [source, given, nodes] : members) {
    const data::Dataset data(*source);
    Table table{data, source->root->nodes, std::vector<Index>(n_nodes, -1),
                data.n_samples() / n_samples_, are_small_ ? silent_[tables_.size()] : monitor};
    for (Index j = 0; j < data.size(); ++j) {
      table.nodes[j] = nodes[table.nodes[j]];
      table.places[table.nodes[j]] = j;
    }
    if (source->halves) table.halves = source->halves();
    tables_.push_back(std::move(table));
  }
  for_each([&](Index k) { glance_at(tables_[k]); });
}

data::Source Tables::pooled(const std::vector<Index>& chosen) const {
  const Index n = n_nodes_;
  Vector rows = Vector::Zero(n);
  double total = 0;
  Index depth = 0;
  for (const Index k : chosen) {
    const Table& table = tables_[k];
    rows(table.nodes).array() += table.data.n_samples();
    total += table.data.n_samples();
    depth += table.data.values().rows();
  }
  const auto write = [&](const Table& table, auto target) {
    for (Index j = 0; j < table.data.size(); ++j) {
      const double size = std::sqrt(table.data.n_samples() / rows(table.nodes[j]));
      target.col(table.nodes[j]) = static_cast<float>(size) * table.data.values().col(j);
    }
  };
  auto root = std::make_shared<data::Root>();
  if (depth < n) {
    const Index spare = (rows.array() == 0).any() ? kLanes : 0;
    root->values = linalg::large_matrix<float>(depth + spare, n);
    root->values.setZero();
    Index top = 0;
    for (const Index k : chosen) {
      monitor_.poll();
      write(tables_[k], root->values.middleRows(top, tables_[k].data.values().rows()));
      top += tables_[k].data.values().rows();
    }
    for (Index node = 0; node < n; ++node) {
      if (rows(node) == 0) root->values(depth + node % kLanes, node) = 1;
    }
  } else {
    Matrix correlations = Matrix::Zero(n, n);
    for (const Index k : chosen) {
      monitor_.poll();
      Floats block = Floats::Zero(tables_[k].data.values().rows(), n);
      write(tables_[k], block.leftCols(n));
      const Matrix columns = block.transpose().cast<double>();
      linalg::ordered::add_lower(columns, columns, correlations);
    }
    linalg::mirror_lower(correlations);
    correlations.diagonal().setOnes();
    *root = data::root_of_covariance(correlations, total, monitor_);
    root->values = root->values(Eigen::all, root->places()).eval();
  }
  root->deviations = Vector::Ones(n);
  root->nodes.resize(n);
  std::iota(root->nodes.begin(), root->nodes.end(), 0);
  root->n_samples = total;
  return {std::move(root)};
}

}  // namespace pgl::groups
