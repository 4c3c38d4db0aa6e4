// How well a model describes the data, and which of two models is the better.
#pragma once

#include "graph/model.hpp"
#include "inference/factors.hpp"
#include "inference/goodness.hpp"

namespace pgl::inference {

// What a comparison needs to know of a model.
struct Score {
  Goodness goodness;
  double penalty = 0;  // the criterion's, for its parameters

  [[nodiscard]] double criterion() const { return goodness.excess() + penalty; }
  // As a challenger's, whose misfit counts many times over.
  [[nodiscard]] double handicapped() const {
    return criterion() + (kClearWin - 1) * goodness.misfit();
  }
};

// A challenger must lower the criterion by the margin. Any misfit that it leaves counts many times
// over. So among models that are all far off, the one that came first stays, and small changes of
// the data cannot swap them.
bool better(const Score& challenger, const Score& incumbent, double margin);

// Shares of all the dependence among the nodes, as measured by the log-likelihood.
struct Explained {
  double graph = 0;
  double factors = 0;
};

// What the graph leaves of the dependence that is not the factors'.
struct Unexplained {
  double share = 0;
  double misfit = 0;
};

struct Assessment {
  bool is_known = false;
  // A filter that is flat over most of the spectrum would suit many other graphs too.
  bool is_identified = true;
  Score score;
  Explained explained;
  // The model's factors, with the most likely directions. For a model without any, those that
  // stand out beside it; `lenient` is then its score if they are added.
  data::Factors factors;
  Score lenient;
  Unexplained unexplained;
};

// A statistic that the dense methods have in double precision, with the factors taken out.
struct Discrepancy {
  double statistic = 0;
  bool by_deviance = true;
};

// The model has so many factors, or without a number as many as stand out. The data is returned
// without them. With `rescales`, the model becomes the multiple of itself that fits best.
std::pair<Assessment, data::Dataset> assess(const data::Dataset& whole, Model& model,
                                            std::optional<Index> n_factors,
                                            const std::optional<Discrepancy>& exact, bool rescales,
                                            Monitor& monitor);

// log det Σ + tr(C Σ⁻¹) of the model, on the data without its factors.
double loss_of(const data::Dataset& data, const Model& model, Monitor& monitor);

}  // namespace pgl::inference
