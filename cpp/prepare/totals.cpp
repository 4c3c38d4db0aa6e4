#include <cstring>
#include <numeric>

#include "linalg/normal.hpp"
#include "prepare/steps.hpp"

namespace pgl::prepare {
namespace {

// A standard normal number that depends on the row's own values alone, and not on their order or
// on the row's place. The mixing function is SplitMix64's.
double signal_of(const Eigen::Ref<const Vector>& row) {
  const auto key = static_cast<float>(row.array().isNaN().select(0, row).norm());
  std::uint32_t bits = 0;
  std::memcpy(&bits, &key, sizeof bits);
  std::uint64_t hash = 0x9e3779b97f4a7c15ULL * (bits + 1);
  hash = (hash ^ (hash >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  hash = (hash ^ (hash >> 27U)) * 0x94d049bb133111ebULL;
  return linalg::normal_quantile(std::ldexp(static_cast<double>(hash >> 32U) + 0.5, -32));
}

Vector means_of(const Matrix& values) {
  return Vector::NullaryExpr(values.cols(),
                             [&](Index k) { return moments_of(values.col(k)).mean; });
}

double least_of(const Sheet& sheet) {
  return sheet.by_column([](Column own) { return range_of(own).least; }).minCoeff();
}

// The signal has the variance of a column. A larger one leaves a smaller error, but hides the graph
// from the solver's starts.
void add_common_signal(Sheet& sheet) {
  const Vector deviations = sheet.by_column([](Column own) { return moments_of(own).deviation; });
  const double deviation = std::sqrt(deviations.cwiseAbs2().mean());
  sheet.take([deviation](Index /*first*/, View strip) {
    for (auto row : strip.rowwise()) row.array() += deviation * signal_of(row.transpose());
  });
}

// A graph of positive links makes columns rise together too, but some pairs far more than others.
bool rise_together(const Sheet& sheet) {
  const Matrix& counts = sheet.values();
  const Vector sizes =
      sheet.by_column([](Column own) { return moments_of((own.array() + 1).log().matrix()).mean; });
  std::vector<Index> abundant(counts.cols());
  std::iota(abundant.begin(), abundant.end(), 0);
  std::sort(abundant.begin(), abundant.end(),
            [&](Index a, Index b) { return sizes(a) > sizes(b); });
  abundant.resize(std::min(counts.cols(), kProbedColumns / 2));
  Matrix logs = counts(Eigen::all, abundant).array().log1p();
  for (auto column : logs.colwise()) column = standardised(column).normalized();
  Matrix links = logs.transpose().lazyProduct(logs);
  const auto size = static_cast<double>(links.rows());
  const double mean = (links.sum() - size) / (size * (size - 1));
  links.diagonal().setConstant(NAN);
  return quantile_of(links.reshaped(), 0.25) > std::max(0.08, 2 * mean / 3);
}

// Small whole numbers are as likely to be scores, and counts in time rise together by nature.
bool has_uneven_depth(const Sheet& sheet) {
  const auto is_fraction = [](double value) { return value > std::floor(value); };
  if (sheet.by_column([](Column own) { return range_of(own).most; }).maxCoeff() <= 10 ||
      sheet.by_column([&](Column own) { return std::any_of(own.begin(), own.end(), is_fraction); })
          .any())
    return false;
  Vector totals = sheet.row_sums(0);
  totals = (totals.array() > 0).select(totals.array().log(), NAN);
  return quantile_of(totals, 0.9) - quantile_of(totals, 0.1) > std::log(kUnevenDepth) &&
         autocorrelations(totals, 1)(0) < 0.5 && rise_together(sheet);
}

}  // namespace

void take_log_ratios(Sheet& sheet) {
  const double least =
      sheet.by_column([](Column own) { return range_of(own, 0).least; }).minCoeff();
  const double offset = least_of(sheet) == 0 || !sheet.is_whole() ? least / 2 : 0;
  sheet.take([offset](Index /*first*/, View strip) { strip = (strip.array() + offset).log(); });
  // A part that is missing must not move the others, so each is held against its usual size.
  const auto centre_on = [&](const Vector& usual) {
    sheet.take([usual](Index /*first*/, View strip) {
      strip.colwise() -= means_of((strip.rowwise() - usual.transpose()).transpose());
    });
  };
  centre_on(Vector::Zero(sheet.size()));
  const Vector usual = sheet.by_column([](Column own) { return moments_of(own).mean; });
  centre_on(usual.array() - usual.mean());
  add_common_signal(sheet);
}

void free_of_totals(Sheet& sheet, double sum_spread) {
  if (sheet.size() < 8) return;  // Fewer columns cannot tell a factor from their edges.
  const bool are_parts = least_of(sheet) >= 0;
  const double digits = std::log10(quantile_of(sheet.row_sums(NAN), 0.5));
  const bool is_round = are_parts && std::abs(digits - std::round(digits)) < 0.02;
  if (sum_spread < (is_round ? kRoundedSum : kConstantSum)) {
    sheet.notes.push_back({are_parts ? "shares" : "constant-sum"});
    are_parts ? take_log_ratios(sheet) : add_common_signal(sheet);
  } else if (are_parts && has_uneven_depth(sheet)) {
    // Once the counts are scores the depth is itself a factor, and it suits their zeros too.
    sheet.notes.push_back({"uneven-depth"});
  }
}

}  // namespace pgl::prepare
