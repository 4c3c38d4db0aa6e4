#include "prepare/glance.hpp"

#include "data/prefetch.hpp"
#include "prepare/sheet.hpp"

namespace pgl::prepare {
namespace {

// Nodes whose running sums stay in the nearest cache together.
constexpr Index kGlancedBlock = 256;

// For each column in standard units: the sums of its cubes, its fourth powers, and the products of
// successive values.
struct Powers {
  explicit Powers(const data::Survey& survey)
      : means(survey.mean),
        scales((survey.variance.array() > 0).select(survey.variance.array().rsqrt(), 0)) {
    for (Eigen::ArrayXd* sums : {&cubes, &fourths, &lagged, &last}) sums->setZero(means.size());
  }

  // Returns what these nodes add to the row's sum about its mean.
  double add(const double* values, Index first, Index count) {
    const double* const mean = &means(first);
    const double* const scale = &scales(first);
    double* const cube = &cubes(first);
    double* const fourth = &fourths(first);
    double* const product = &lagged(first);
    double* const before = &last(first);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index i = 0; i < count; ++i) {
      const double offset = values[first + i] - mean[i];
      const double z = offset * scale[i];
      sum += offset;
      cube[i] += z * z * z;
      fourth[i] += z * z * z * z;
      product[i] += z * before[i];
      before[i] = z;
    }
    return sum;
  }

  Eigen::ArrayXd means, scales, cubes, fourths, lagged, last;
};

// One of these z scores is beyond noise, or they are large as a whole.
bool stand_out(const Eigen::ArrayXd& z) {
  return !(z.abs().maxCoeff() < noise_reach(z.size()) + 1 && z.square().mean() < 3) || z.hasNaN();
}

// Whether the first rows each have another that is far nearer than most are.
bool have_near_twins(const Matrix& probes) {
  constexpr Index kTried = 8;
  Vector ratios(std::min(kTried, probes.cols()));
  for (Index row = 0; row < ratios.size(); ++row) {
    Vector distances = (probes.colwise() - probes.col(row)).colwise().squaredNorm();
    distances(row) = distances.mean();
    ratios(row) = distances.minCoeff() / distances.mean();
  }
  return quantile_of(ratios, 0.5) < kTwinDistance / 2;
}

// Whether a few columns echo themselves some rows later, as seasons do.
bool have_echoes(const Matrix& probes) {
  const Index rows = std::min<Index>(probes.cols(), 512);
  const std::vector<Index> nodes = spread_over(probes.rows(), 8);
  Vector squares = Vector::Zero(std::min(kLongestMemory, rows / kFewestRows));
  if (squares.size() == 0) return false;
  for (const Index node : nodes)
    squares +=
        autocorrelations(probes.row(node).head(rows).transpose(), squares.size()).cwiseAbs2();
  return squares.maxCoeff() * static_cast<double>(rows) >
         25 + 2 * static_cast<double>(nodes.size());
}

bool are_discrete(const Matrix& probes) {
  Index count = 0;
  for (const auto& probe : probes.rowwise()) count += has_few_values(Vector(probe), 3) ? 1 : 0;
  return 2 * count > probes.rows();
}

}  // namespace

Glance glance_at(const data::Rows& rows, const data::Survey& survey, Monitor& monitor) {
  if (rows.read_sparse && rows.count * rows.n_nodes > kSheetValues) return {};
  const Index n = rows.n_nodes;
  const Index blocks = (n + kGlancedBlock - 1) / kGlancedBlock;
  const std::vector<Index> probed = spread_over(n, kProbedColumns);
  Matrix probes(probed.size(),
                may_have_replicates(rows) ? rows.count : std::min<Index>(rows.count, 512));
  Powers powers(survey);
  double count = 0, complete = 0, squares = 0;
  data::for_each_view(rows, rows.all(), monitor, [&](Index first, ConstView chunk) {
    Matrix sums = Matrix::Zero(chunk.cols(), blocks);
    linalg::parallel_for(blocks, 8 * kGlancedBlock * chunk.cols(), [&](Index block) {
      const Index node = block * kGlancedBlock, width = std::min(kGlancedBlock, n - node);
      for (Index row = 0; row < chunk.cols(); ++row) {
        data::prefetch_ahead(chunk, row, node, width);
        if (survey.weights(first + row) > 0)
          sums(row, block) = powers.add(chunk.col(row).data(), node, width);
      }
    });
    for (Index row = 0; row < chunk.cols(); ++row) {
      const double sum = sums.row(row).sum();
      if (survey.weights(first + row) == 0) continue;
      ++count;
      complete += std::isnan(sum) ? 0 : 1;
      squares += std::isnan(sum) ? 0 : sum * sum;
    }
    const Index kept = std::min(chunk.cols(), probes.cols() - first);
    if (kept > 0) probes.middleCols(first, kept) = chunk.leftCols(kept)(probed, Eigen::all);
  });
  const auto varies = powers.scales > 0;
  const double sum_spread = complete > 2 ? squares / complete / survey.variance.sum() : 1;
  // The kurtosis of Gaussian columns has a long upper tail itself.
  const Eigen::ArrayXd kurtosis =
      varies.select(powers.fourths - 3 * count, 0) / std::sqrt(24 * count);
  return {sum_spread < kRoundedSum || stand_out(powers.cubes / std::sqrt(6 * count)) ||
              stand_out(kurtosis.min(kurtosis / 2)) ||
              stand_out(powers.lagged / std::sqrt(count)) || have_echoes(probes) ||
              (may_have_replicates(rows) &&
               have_near_twins(Vector(powers.scales(probed)).asDiagonal() * probes)),
          sum_spread, are_discrete(probes)};
}

}  // namespace pgl::prepare
