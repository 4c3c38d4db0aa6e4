#include "prepare/prepare.hpp"

#include "prepare/steps.hpp"

namespace pgl::prepare {
namespace {

bool is_too_short(const Vector& weights) { return (weights.array() > 0).count() < kFewestRows; }

bool stays_sparse(const data::Rows& rows) {
  return rows.read_sparse && rows.count * rows.n_nodes > kSheetValues;
}

// The scores of a large sparse table, less those of zero so that it stays sparse.
data::Rows sparse_scores(data::Rows rows, std::vector<Curve> curves) {
  for (Curve& curve : curves) {
    const double of_zero = curve.at(0);
    for (double& height : curve.heights) height -= of_zero;
  }
  const auto shared = std::make_shared<std::vector<Curve>>(std::move(curves));
  rows.read = [shared, read = rows.read](data::Span span, const data::Rows::Visitor& visitor) {
    read(span, [&](ConstView chunk) {
      visitor(Matrix::NullaryExpr(chunk.rows(), chunk.cols(), [&](Index node, Index row) {
        return chunk(node, row) == 0 ? 0 : (*shared)[node].at(chunk(node, row));
      }));
    });
  };
  rows.read_sparse = [shared, read = rows.read_sparse](data::Span span, const auto& visitor) {
    read(span, [&](data::SparseChunk chunk) {
      Vector values(chunk.starts[chunk.count()]);
      for (Index k = 0; k < values.size(); ++k)
        values(k) = (*shared)[chunk.nodes[k]].at(chunk.values[k]);
      chunk.values = values.data();
      visitor(chunk);
    });
  };
  return rows;
}

// It returns the worth of a row.
double free_of_order(Sheet& sheet, const data::Rows& rows) {
  if (may_have_replicates(rows) && sheet.is_whole() && average_replicates(sheet)) return 1;
  if (is_merely_sorted(sheet)) return 1;
  const double left = remove_group_means(sheet);
  return left * remove_memory(sheet);
}

}  // namespace

Prepared cleaned(const data::Rows& rows, const Vector& weights, Allowed allowed, Monitor& monitor) {
  if (is_too_short(weights) || stays_sparse(rows) || !(allowed.codes || allowed.scores)) return {};
  monitor.report("cleaning", 0);
  const auto sheet = std::make_shared<Sheet>(rows, weights, monitor);
  if (allowed.scores) drop_corrupt_rows(*sheet);
  mask_codes(*sheet, allowed.codes, allowed.scores);
  if (sheet->notes.empty()) return {{}, {}, 1, {}, sheet};
  return {sheet->streamed(), sheet->weights, 1, sheet->notes};
}

Prepared for_edges(const data::Rows& rows, const Vector& weights, const Glance& glance,
                   Allowed allowed, std::shared_ptr<Sheet> copy, Monitor& monitor) {
  if (is_too_short(weights)) return {};
  monitor.report("preparing", 0);
  if (!copy) copy = std::make_shared<Sheet>(rows, weights, monitor);
  Sheet& sheet = *copy;
  Prepared found;
  if (stays_sparse(rows)) {
    if (allowed.totals) free_of_totals(sheet, 1);
    const auto curves = allowed.scores ? score_columns(sheet) : nullptr;
    found.rows = curves ? sparse_scores(rows, *curves) : rows;
  } else {
    if (allowed.codes) read_floors(sheet);
    if (allowed.totals) free_of_totals(sheet, glance.sum_spread);
    if (allowed.scores && allowed.order) take_logarithms(sheet);
    if (allowed.scores) score_columns(sheet);
    const std::size_t before = sheet.notes.size();
    if (allowed.order) found.worth = free_of_order(sheet, rows);
    // What a series' past leaves of it can have long tails of its own.
    if (allowed.scores && sheet.notes.size() > before) score_columns(sheet);
    found.rows = sheet.rows();
  }
  if (sheet.notes.empty()) return {};
  found.weights = sheet.weights;
  found.notes = sheet.notes;
  return found;
}

data::Rows log_ratios(const data::Rows& rows, const Vector& weights, Monitor& monitor) {
  Sheet sheet(rows, weights, monitor);
  take_log_ratios(sheet);
  return sheet.rows();
}

}  // namespace pgl::prepare
