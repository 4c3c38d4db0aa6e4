#include "predict/table_model.hpp"

#include <stdexcept>

namespace pgl::predict {

TableModel::TableModel(RowModel& row, Index n_rows, std::vector<Term> terms, Matrix drift,
                       Monitor& monitor)
    : row(row),
      monitor(monitor),
      terms_(std::move(terms)),
      drift_(std::move(drift)),
      bands_(Matrix::Ones(n_rows, 1)) {
  bool is_sound = drift_.size() == 0 || (drift_.rows() == n_rows && drift_.cols() == row.size());
  for (const auto& [in_time, across] : terms_) {
    Index width = row.size();
    for (const Sparse& factor : across)
      is_sound &= std::exchange(width, factor.cols()) == factor.rows();
    is_sound &= width == row.size() && in_time.rows() == n_rows && in_time.cols() == n_rows;
  }
  if (!is_sound) throw std::invalid_argument("The model in time does not match the table.");
  if (!is_serial() || !is_separable()) return;
  const Sparse serial = Sparse(terms_[0].first.transpose()) * terms_[0].first;
  for (Index t = 0; t < n_rows; ++t) {
    for (Sparse::InnerIterator entry(serial, t); entry; ++entry) {
      const Index lag = entry.row() - t;
      if (lag > reach()) bands_.conservativeResizeLike(Matrix::Zero(n_rows, lag + 1));
      if (lag >= 0) bands_(t, lag) = entry.value();
    }
  }
}

bool TableModel::is_separable() const {
  return terms_.empty() || (terms_.size() == 1 && terms_[0].second.empty());
}

Matrix TableModel::forwards(const Matrix& table) const {
  if (!is_serial()) return table;
  Matrix sum = Matrix::Zero(table.rows(), table.cols());
  for (const auto& [in_time, across] : terms_) {
    Matrix part = in_time * table;
    for (const Sparse& factor : across) part = part * factor;
    sum += part;
  }
  return sum;
}

Matrix TableModel::backwards(Matrix shocks) const {
  if (!is_serial()) return shocks;
  Matrix sum = Matrix::Zero(shocks.rows(), shocks.cols());
  for (const auto& [in_time, across] : terms_) {
    Matrix part = in_time.transpose() * shocks;
    for (auto factor = across.rbegin(); factor != across.rend(); ++factor)
      part = part * factor->transpose();
    sum += part;
  }
  return sum;
}

Matrix TableModel::shocks(const Matrix& table) const {
  Matrix found = forwards(table);
  if (drift_.size() > 0) found -= drift_;
  return found;
}

Matrix TableModel::pulls(const Matrix& table) const {
  if (drift_.size() == 0) return times(table);
  return backwards(row.times(shocks(table), monitor));
}

Matrix TableModel::times(const Matrix& table) const {
  if (!is_separable()) return backwards(row.times(forwards(table), monitor));
  Matrix found = row.times(table, monitor);
  if (!is_serial()) return found;
  for (auto column : found.colwise()) {
    const Vector given = column;
    column.array() *= bands_.col(0).array();
    for (Index lag = 1; lag <= reach(); ++lag) {
      const auto band = bands_.col(lag).head(given.size() - lag);
      column.head(band.size()) += band.cwiseProduct(given.tail(band.size()));
      column.tail(band.size()) += band.cwiseProduct(given.head(band.size()));
    }
  }
  return found;
}

Matrix TableModel::diagonal() const { return bands_.col(0) * row.diagonal(monitor).transpose(); }

Matrix TableModel::draw(std::mt19937_64& random) const {
  return backwards(row.draw(bands_.rows(), random, monitor));
}

}  // namespace pgl::predict
