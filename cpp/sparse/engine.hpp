// The sparse engine: finds the graph of a precision D (I − S + β S²) D beside common factors, in
// memory that grows with the table and the edges.
#pragma once

#include <optional>

#include "model/edge_rule.hpp"
#include "model/settings.hpp"
#include "sparse/candidates.hpp"
#include "sparse/edge_tests.hpp"
#include "sparse/joint_fit.hpp"
#include "sparse/whitened.hpp"

namespace pgl::scoring::sparse {

class Engine {
 public:
  Engine(const Root& root, const Settings& settings, Monitor& monitor);
  Engine(const Engine&) = delete;

  // A rough fit among each node's strongest correlates, and its misfit.
  void start();

  // Takes out of the data the factors that the graph cannot explain, and starts again.
  void separate_factors();

  // For a finished fit without factors that holds only roughly: takes out the correlations' leading
  // component if it stands far above the next, unless that swallows the graph. Returns
  // whether it has fitted anew.
  bool separate_leading_factor(const Goodness& without);

  // Lets further pairs in by their scores, keeps the edges that the default rule allows, and
  // converges.
  void finish();

  // For data whose misfit is so many times that of noise: counts fewer rows, and shrinks.
  // It takes effect with the next selection.
  void allow_for(double dispersion);

  // Chooses the edges again, as the settings ask.
  void select();

  // Chooses edges among the candidates of an engine that has more of the same rows, as it would.
  void imitate(const Engine& other);

  // The model with its weights refitted to act through the Laplacian.
  [[nodiscard]] QuadraticModel as_laplacian();

  // Heavily shrunk partial correlations of many more pairs. Too weak for edges, they show clusters.
  [[nodiscard]] Graph affinities() const;

  // Of all the dependence among the nodes, the share that a model of this goodness leaves.
  [[nodiscard]] double unexplained_share(const Goodness& goodness) const;
  // Of the edges that would pay the strict price times `dispersion`, the share that barely would.
  [[nodiscard]] double doubtful_share(double dispersion) const;

  [[nodiscard]] const Root& root() const { return root_; }
  [[nodiscard]] const QuadraticModel& model() const { return model_; }
  [[nodiscard]] const Goodness& first_goodness() const { return misfit_.goodness; }
  // The root with the factors taken out.
  [[nodiscard]] const Floats& rest() const { return rest_.size() > 0 ? rest_ : root_.values; }
  // Each edge's weight over its standard error.
  [[nodiscard]] const Vector& z_scores() const { return z_scores_; }
  [[nodiscard]] double price() const { return prices_.any; }
  // The false discovery rate that chose the edges, unless a price or a count did.
  [[nodiscard]] std::optional<double> rate() const;
  [[nodiscard]] double ridge() const { return plan_.ridge; }
  // That of the settings, once it has taken effect.
  [[nodiscard]] std::optional<double> given_shrinkage() const { return given_shrinkage_; }
  [[nodiscard]] Index n_factors() const { return n_factors_; }
  [[nodiscard]] bool falling() const { return rules_.falling; }
  [[nodiscard]] bool scaled() const { return !plan_.tied_scales; }
  [[nodiscard]] Status status() const { return status_; }

 private:
  void find_correlates();
  void first_fit();
  void fit(double least_gain);
  void choose_form();
  void test_edges();
  bool prune(const EdgePrices& prices);
  void prune_and_refit();
  void widen_pool();
  void grow(int most_rounds);
  void settle();
  void judge(std::optional<Index> n_factors);
  void take_out(const Factors& factors);
  void report(const char* stage, double share_of_rest);
  [[nodiscard]] double n_samples() const;
  [[nodiscard]] Tester tester() const;

  const Root& root_;
  const Settings& settings_;
  Monitor& monitor_;
  GraphRules rules_;
  EdgeRule rule_;
  JointPlan plan_;
  std::optional<double> given_shrinkage_;
  double dispersion_ = 1;
  double progress_ = 0;

  Floats rest_;
  Index n_factors_ = 0;
  std::optional<PseudoLikelihood> likelihood_;
  std::optional<Candidates> correlates_;
  Graph candidates_;  // all pairs that any pass has listed
  Graph pool_;        // those that may still enter

  QuadraticModel model_;
  std::vector<Evidence> evidence_;  // for the edges
  Vector z_scores_;
  EdgePrices prices_;
  Misfit misfit_;
  Status status_ = Status::converged;
};

}  // namespace pgl::scoring::sparse
