// The rows while they are being prepared. A step is decided on a copy of them, or of a sample, and
// can then be taken on any strip.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "data/rows.hpp"
#include "prepare/column.hpp"
#include "prepare/constants.hpp"

namespace pgl::prepare {

// What a step did, for the result's record.
struct Note {
  std::string name;
  std::vector<Index> columns = {};
  std::vector<Index> rows = {};
  std::optional<double> value = {};
};

// Changes one column of a strip, whose first row is given. It leaves NaN as it is.
using ColumnStep = std::function<void(Index node, Index first, Eigen::Ref<Vector> values)>;
// Changes a strip that has a row for each row of data.
using Step = std::function<void(Index first, View strip)>;

class Sheet {
 public:
  // Rows of weight 0 are all NaN here.
  Sheet(data::Rows rows, Vector row_weights, Monitor& monitor);

  [[nodiscard]] Index size() const { return values_->cols(); }
  [[nodiscard]] bool is_whole() const { return values_->rows() == given_.count; }
  // The copy, after the steps so far.
  [[nodiscard]] const Matrix& values() const { return *values_; }
  // The sums of the copy's rows, with `gap` for NaN.
  [[nodiscard]] Vector row_sums(double gap) const;
  // All the rows of some columns, likewise.
  [[nodiscard]] Matrix columns(const std::vector<Index>& nodes) const;

  void take(const Step& step);
  // This step may look back over `reach` rows.
  void take_by_column(ColumnStep step, Index reach = 0);
  // Gives these rows the weight 0.
  void drop(const std::vector<Index>& rows);

  // The rows after the steps so far: computed as they are read, or from the copy if that is whole.
  // The monitor must outlive them.
  [[nodiscard]] data::Rows streamed() const;
  [[nodiscard]] data::Rows rows() const;

  // Calls body(node) for each column, on all threads.
  void for_each_column(const std::function<void(Index node)>& body) const;
  // Likewise, a number for each.
  [[nodiscard]] Vector by_column(const std::function<double(Column values)>& measure) const;

  Vector weights;
  std::vector<Note> notes;
  Monitor& monitor;

 private:
  data::Rows given_;
  std::vector<data::Span> spans_;  // of the rows in the copy
  std::shared_ptr<Matrix> values_;
  std::vector<Step> steps_;
  Index reach_ = 0;
};

// Up to `most` of 0, ..., count − 1, evenly spaced.
std::vector<Index> spread_over(Index count, Index most);

// The places that are marked.
std::vector<Index> marked(const Eigen::ArrayXi& marks);

// A z score that the largest of so many from noise reaches about once in a thousand tables.
inline double noise_reach(Index count) {
  return std::sqrt(2 * std::log(400.0 * static_cast<double>(count)));
}

// It rises from 0 at `low` to 1 at `high`.
inline double ramp(double value, double low, double high) {
  return value > low ? std::min((value - low) / (high - low), 1.0) : 0;
}

// Replicates show only among many columns, and each row is held against all others.
inline bool may_have_replicates(const data::Rows& rows) {
  return rows.n_nodes >= kProbedColumns / 2 && rows.count <= 2048;
}

}  // namespace pgl::prepare
