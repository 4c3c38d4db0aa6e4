#include "prepare/sheet.hpp"

#include "linalg/dense.hpp"

namespace pgl::prepare {
namespace {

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
  values_ = std::make_shared<Matrix>(blocks * length, given_.n_nodes);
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

Matrix Sheet::columns(const std::vector<Index>& nodes) const {
  if (is_whole()) return values()(Eigen::all, nodes);
  Matrix found(given_.count, nodes.size());
  data::for_each_view(streamed(), given_.all(), monitor, [&](Index first, ConstView chunk) {
    found.middleRows(first, chunk.cols()) = chunk(nodes, Eigen::all).transpose();
  });
  return found;
}

void Sheet::take(const Step& step, Index reach) {
  monitor.poll();
  Index top = 0;
  for (const auto& [first, last] : spans_) {
    step(first, values_->middleRows(top, last - first));
    top += last - first;
  }
  steps_.push_back(step);
  reach_ += reach;
}

void Sheet::take_by_column(const ColumnStep& step, Index reach) {
  take(
      [step](Index first, View strip) {
        linalg::parallel_for_at<linalg::Simd::plain>(
            strip.cols(), 10 * strip.rows(),
            [&](Index node) { step(node, first, strip.col(node)); });
      },
      reach);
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
                     reach = reach_](data::Span span, const data::Rows::Visitor& visitor) {
    const Index first = std::max<Index>(span.first - reach, 0);
    Matrix strip(span.last - first, given.n_nodes);
    read_strip(given, *live, {first, span.last}, strip);
    for (const Step& step : steps) step(first, strip);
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

std::vector<double> sorted_values(const Eigen::Ref<const Vector>& values) {
  std::vector<double> found;
  found.reserve(values.size());
  std::copy_if(values.begin(), values.end(), std::back_inserter(found),
               [](double value) { return !std::isnan(value); });
  std::sort(found.begin(), found.end());
  return found;
}

double quantile_of(const Eigen::Ref<const Vector>& values, double share) {
  std::vector<double> found(values.begin(), values.end());
  found.erase(std::remove_if(found.begin(), found.end(), [](double x) { return std::isnan(x); }),
              found.end());
  if (found.empty()) return NAN;
  const auto place = found.begin() + std::lround(share * static_cast<double>(found.size() - 1));
  std::nth_element(found.begin(), place, found.end());
  return *place;
}

Vector standardised(const Eigen::Ref<const Vector>& values) {
  const auto gaps = values.array().isNaN();
  const double count = std::max(static_cast<double>((!gaps).count()), 1.0);
  const Vector offsets = gaps.select(0, values.array() - gaps.select(0, values).sum() / count);
  const double deviation = offsets.stableNorm() / std::sqrt(count);
  return deviation > 0 ? Vector(offsets / deviation) : offsets;
}

double autocorrelation(const Vector& standard, Index lag) {
  const Index count = standard.size() - lag;
  return standard.head(count).dot(standard.tail(count)) / std::max(standard.squaredNorm(), 1.0);
}

}  // namespace pgl::prepare
