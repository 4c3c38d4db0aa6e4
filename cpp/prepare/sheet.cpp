#include "prepare/sheet.hpp"

#include "linalg/dense.hpp"
#include "linalg/memory.hpp"

namespace pgl::prepare {
namespace {

// A strip of more values than this is worked on in parts, for Ctrl-C's sake.
constexpr Index kValuesPerPoll = Index{1} << 20;

// Calls body(node) for each column of a strip, on all threads.
void in_batches(ConstView strip, Monitor& monitor, const std::function<void(Index)>& body) {
  const Index batch = std::max<Index>(linalg::thread_count(), kValuesPerPoll / strip.rows());
  for (Index first = 0; first < strip.cols(); first += batch) {
    if (first > 0) monitor.poll();
    linalg::parallel_for_at<linalg::Simd::plain>(
        std::min(batch, strip.cols() - first), 8 * strip.rows(), [&](Index k) { body(first + k); });
  }
}

// Reads rows with a row for each, and NaN for those without weight.
void read_strip(const data::Rows& rows, const Vector& weights, data::Span span, View strip) {
  rows.read(span, [&](ConstView chunk) { linalg::transpose(chunk, strip); });
  for (Index row = span.first; row < span.last; ++row) {
    if (weights(row) == 0) strip.row(row - span.first).setConstant(NAN);
  }
}

void show(ConstView strip, const data::Rows::Visitor& visitor) {
  Matrix chunk(strip.cols(), strip.rows());
  linalg::transpose(strip, chunk);
  visitor(chunk);
}

}  // namespace

Sheet::Sheet(data::Rows rows, Vector row_weights, Monitor& own_monitor)
    : weights(std::move(row_weights)), monitor(own_monitor), given_(std::move(rows)) {
  // A sample comes in blocks, so that it shows how successive rows are related.
  const Index most = std::max<Index>(kSheetValues / given_.n_nodes, 128);
  const Index blocks = given_.count <= most ? 1 : std::clamp<Index>(most / 256, 1, 16);
  const Index length = std::min(given_.count, most / blocks);
  values_ = std::make_shared<Matrix>(linalg::large_matrix<double>(blocks * length, given_.n_nodes));
  // Otherwise the first strip of a wide table would wait for all the pages at once.
  for_each_column([&](Index node) { (*values_)(0, node) = 0; });
  for (Index block = 0; block < blocks; ++block) {
    const Index first = block * (given_.count / blocks);
    spans_.push_back({first, first + length});
    for (Index top = 0; top < length; top += given_.chunk_size()) {
      monitor.poll();
      const Index count = std::min(given_.chunk_size(), length - top);
      read_strip(given_, weights, {first + top, first + top + count},
                 values_->middleRows(block * length + top, count));
    }
  }
}

void Sheet::for_each_column(const std::function<void(Index node)>& body) const {
  monitor.poll();
  in_batches(values(), monitor, body);
}

Vector Sheet::by_column(const std::function<double(Column values)>& measure) const {
  Vector found(size());
  for_each_column([&](Index node) { found(node) = measure(values().col(node)); });
  return found;
}

Vector Sheet::row_sums(double gap) const {
  Vector sums = Vector::Zero(values_->rows());
  for (Index node = 0; node < size(); ++node) {
    if (node % 1024 == 0) monitor.poll();
    for_each_row(sums.size(),
                 [gap, x = &values()(0, node), to = sums.data()](Index row, Index /*lane*/) {
                   to[row] += std::isnan(x[row]) ? gap : x[row];
                 });
  }
  return sums;
}

Matrix Sheet::columns(const std::vector<Index>& nodes) const {
  if (is_whole()) return values()(Eigen::all, nodes);
  Matrix found(given_.count, nodes.size());
  data::for_each_view(streamed(), given_.all(), monitor, [&](Index first, ConstView chunk) {
    found.middleRows(first, chunk.cols()) = chunk(nodes, Eigen::all).transpose();
  });
  return found;
}

void Sheet::take(const Step& step) {
  Index top = 0;
  for (const auto& [first, last] : spans_) {
    for (Index row = first; row < last; row += given_.chunk_size()) {
      monitor.poll();
      const Index count = std::min(given_.chunk_size(), last - row);
      step(row, values_->middleRows(std::exchange(top, top + count), count));
    }
  }
  steps_.push_back(step);
}

void Sheet::take_by_column(ColumnStep step, Index reach) {
  for_each_column([&](Index node) {
    Index top = 0;
    for (const auto& [first, last] : spans_) {
      step(node, first, values_->col(node).segment(top, last - first));
      top += last - first;
    }
  });
  // Rows are copied often, and a step may hold much.
  steps_.emplace_back([shared = std::make_shared<ColumnStep>(std::move(step)), &own = monitor](
                          Index first, View strip) {
    in_batches(strip, own, [&](Index node) { (*shared)(node, first, strip.col(node)); });
  });
  reach_ += reach;
}

void Sheet::drop(const std::vector<Index>& rows) {
  const Index length = spans_.front().last;
  const Index stride = given_.count / static_cast<Index>(spans_.size());
  for (const Index row : rows) {
    weights(row) = 0;
    const Index place = row / stride * length + row % stride;
    if (row % stride < length && place < values_->rows()) values_->row(place).setConstant(NAN);
  }
}

data::Rows Sheet::streamed() const {
  if (steps_.empty()) return given_;
  const auto read = [given = given_, live = std::make_shared<Vector>(weights), steps = steps_,
                     reach = reach_,
                     &own = monitor](data::Span span, const data::Rows::Visitor& visitor) {
    const Index first = std::max<Index>(span.first - reach, 0);
    Matrix strip(span.last - first, given.n_nodes);
    read_strip(given, *live, {first, span.last}, strip);
    for (const Step& step : steps) {
      if (strip.size() > kValuesPerPoll) own.poll();
      step(first, strip);
    }
    show(strip.bottomRows(span.last - span.first), visitor);
  };
  return {given_.count, given_.n_nodes, read, {}};
}

data::Rows Sheet::rows() const {
  if (steps_.empty() || !is_whole()) return streamed();
  const auto read = [values = values_](data::Span span, const data::Rows::Visitor& visitor) {
    show(values->middleRows(span.first, span.last - span.first), visitor);
  };
  return {given_.count, given_.n_nodes, read, {}};
}

std::vector<Index> spread_over(Index count, Index most) {
  std::vector<Index> places(std::min(count, most));
  const auto size = static_cast<Index>(places.size());
  for (Index k = 0; k < size; ++k) places[k] = k * count / size;
  return places;
}

std::vector<Index> marked(const Eigen::ArrayXi& marks) {
  std::vector<Index> places;
  for (Index k = 0; k < marks.size(); ++k) {
    if (marks(k) != 0) places.push_back(k);
  }
  return places;
}

}  // namespace pgl::prepare
