// A few dense common factors beside the graph: Σ = D f(S) D + F Fᵀ.
#pragma once

#include <optional>

#include "polish/context.hpp"
#include "select/estimate.hpp"

namespace pgl::scoring {

// The principal components of the correlations, as far as they stand above the next one: as many
// as are wanted, or else as stand out.
Matrix first_loadings(Context& context, ConstView covariance, std::optional<Index> wanted);

// The loadings that maximise the likelihood beside the estimate's graph model.
Matrix best_loadings(Context& context, ConstView covariance, const Estimate& estimate, Index count);

// C − F Fᵀ. Fitting the graph to it has the same stationary points as the joint likelihood.
Matrix without_factors(ConstView covariance, const Matrix& loadings);

// Searches for the graph behind the factors, and then alternates between the two. It uses the
// number of factors in the settings, or else as many as stand out in the spectrum; if none do,
// there is no estimate.
std::optional<Estimate> fit_with_factors(Context& context, ConstView covariance, double n_samples);

// R × loss, with the model's prices and Schwarz's for every loading.
double criterion_of(Context& context, ConstView covariance, double n_samples,
                    const Estimate& estimate);

// The deviance of one factor and no graph, with the price of its loadings. It takes time in N².
double lone_factor_criterion(const Sample& sample, ConstView covariance, const Prices& prices);

// Alternates between the loadings and the graph until the likelihood settles.
void alternate(Context& context, ConstView covariance, double n_samples, const Stage& stage,
               Estimate& estimate);

}  // namespace pgl::scoring
