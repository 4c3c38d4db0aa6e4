// The method for a table of any size, which needs only products with its precision. Variances come
// from simulated tables that have the same gaps.

#include <Eigen/SparseCholesky>
#include <functional>

#include "predict/conditional.hpp"

namespace pgl::predict {
namespace {

// The residual allowed at a gap, in standard deviations: in the data, and in a simulation.
constexpr double kTolerance = 1e-6, kRoughTolerance = 1e-2;
// With this many tables a standard deviation has an error of 10%, times the share of its variance
// that is simulated. Where all of it is, there are twice as many.
constexpr int kDraws = 50;

// A precision or a covariance among some values of the table, which are listed column by column.
class System {
 public:
  using Product = std::function<Matrix(const Matrix&)>;

  // The preconditioner treats each column on its own, and `scales` has its rough diagonal.
  System(const TableModel& model, const Mask& chosen, Product product, const Vector& scales,
         Index most_steps)
      : model_(model),
        product_(std::move(product)),
        most_steps_(most_steps),
        table_(Matrix::Zero(chosen.rows(), chosen.cols())) {
    for (Index place = 0; place < chosen.size(); ++place) {
      if (chosen(place)) places_.push_back(place);
    }
    scales_ = pick(scales.transpose().replicate(chosen.rows(), 1));
    if (model.reach() == 0) return;
    Sparse serial(scales_.size(), scales_.size());
    serial.reserve(Eigen::VectorXi::Constant(serial.cols(), static_cast<int>(model.reach() + 1)));
    for (Index j = 0; j < serial.cols(); ++j) {
      const Index row = places_[j] % chosen.rows();
      const Index end = places_[j] + std::min(model.reach() + 1, chosen.rows() - row);
      for (Index i = j; i < serial.rows() && places_[i] < end; ++i)
        serial.insert(i, j) = model.between(row, row + places_[i] - places_[j]);
    }
    serial_.compute(serial);
  }

  [[nodiscard]] Vector pick(const Matrix& table) const {
    Vector values(places_.size());
    for (Index i = 0; i < values.size(); ++i) values(i) = table(places_[i]);
    return values;
  }

  // The next call overwrites the table.
  const Matrix& spread(const Vector& values) {
    for (Index i = 0; i < values.size(); ++i) table_(places_[i]) = values(i);
    return table_;
  }

  Vector solve(const Vector& side, double tolerance) {
    const Eigen::ArrayXd roots = scales_.cwiseSqrt();
    // In this unit no square overflows.
    const double unit = std::max((side.array() / roots).matrix().lpNorm<Eigen::Infinity>(), 1e-300);
    const double bound = std::max(tolerance / unit, 1e-13);
    Vector residual = side / unit, found = Vector::Zero(side.size()), direction = found, scaled;
    double overlap = 1;
    for (Index step = 0; !(residual.array().abs() <= bound * roots).all(); ++step) {
      model_.monitor.poll();
      if (step == most_steps_) {
        converged = false;
        break;
      }
      scaled = residual.cwiseQuotient(scales_);
      if (model_.reach() > 0) scaled = serial_.solve(scaled).eval();
      const double before = std::exchange(overlap, scaled.dot(residual));
      direction = scaled + overlap / before * direction;
      const Vector pulled = pick(product_(spread(direction)));
      const double length = overlap / direction.dot(pulled);
      found += length * direction;
      residual -= length * pulled;
    }
    return unit * found;
  }

  bool converged = true;

 private:
  const TableModel& model_;
  Product product_;
  Index most_steps_;
  Matrix table_;
  Places places_;
  Vector scales_;
  Eigen::SimplicialLDLT<Sparse, Eigen::Lower, Eigen::NaturalOrdering<int>> serial_;
};

// The part of a variance that the precision's diagonal gives needs no simulation.
Matrix simulate_variances(const TableModel& model, System& system, Index n_gaps) {
  const Vector known = model.is_separable() ? Vector(system.pick(model.diagonal()).cwiseInverse())
                                            : Vector::Zero(n_gaps);
  const int draws = model.is_separable() ? kDraws : 2 * kDraws;
  std::mt19937_64 random;
  Vector squares = Vector::Zero(n_gaps);
  for (int draw = 0; draw < draws; ++draw) {
    const Vector side = system.pick(model.draw(random));
    squares += (system.solve(side, kRoughTolerance) - known.cwiseProduct(side)).cwiseAbs2();
  }
  return system.spread(known + squares / draws);
}

Matrix simulate_losses(const TableModel& model, System& system) {
  const Eigen::ArrayXXd diagonal = model.diagonal();
  Eigen::ArrayXXd lost = 0 * diagonal, kept = lost;
  std::mt19937_64 random;
  for (int draw = 0; draw < kDraws; ++draw) {
    const Matrix pulls = model.draw(random);
    const Matrix moved =
        model.times(system.spread(system.solve(system.pick(pulls), kRoughTolerance)));
    lost += moved.array().square();
    kept += (pulls - moved).array().square();
  }
  return diagonal * lost / (lost + kept);
}

// C_mo C_oo⁻¹ x_o, which is a system in the observed values o.
void fill_by_covariance(const TableModel& model, const Mask& gaps, Index most_steps,
                        Conditional& found) {
  const auto product = [&](const Matrix& table) {
    return model.row.covariance_times(table, model.monitor);
  };
  System system(model, !gaps, product, model.row.rough_variances(), most_steps);
  const Matrix means = product(system.spread(system.solve(system.pick(found.filled), kTolerance)));
  found.filled = gaps.select(means, found.filled);
  found.converged = system.converged;
}

}  // namespace

void iterate(const TableModel& model, const Mask& gaps, Want want, Index most_steps,
             Conditional& found) {
  const auto product = [&](const Matrix& table) { return model.times(table); };
  System system(model, gaps, product, model.row.rough_diagonal(model.monitor), most_steps);
  if (!model.is_serial() && model.row.prefers_covariance()) {
    fill_by_covariance(model, gaps, most_steps, found);
  } else {
    found.filled -= system.spread(system.solve(system.pick(model.pulls(found.filled)), kTolerance));
  }
  if (want == Want::deviations) found.wanted = simulate_variances(model, system, gaps.count());
  if (want == Want::residuals) found.wanted = simulate_losses(model, system);
  found.converged &= system.converged;
}

}  // namespace pgl::predict
