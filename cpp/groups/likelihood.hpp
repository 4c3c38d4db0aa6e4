// The pseudo-likelihood of several tables with one graph S. Table k has the precision
//     D_k (I − c_k S + β_k c_k² S²) D_k,
// with its own scales, gain and β. The loss is the tables' mean, by their shares of the rows.
#pragma once

#include "engine/joint_fit.hpp"
#include "fit/proposal.hpp"
#include "groups/tables.hpp"

namespace pgl::groups {

// One table's model under the shared estimate. `part` is its part of the estimate's graph.
engine::QuadraticModel model_of(const Tables& tables, Index k, const fit::Estimate& estimate,
                                const Part& part);

// The slopes of the loss of one root, for any pairs.
Vector slopes_of(const Floats& root, const engine::QuadraticModel& model, double ridge,
                 const Graph& pairs, Monitor& monitor);

// The same for the loss of all tables.
Vector shared_slopes(const Tables& tables, const fit::Estimate& estimate, double ridge,
                     const Graph& pairs);

// Minimises the loss on the estimate's edges. The gains keep a mean square of 1.
Status fit_together(const Tables& tables, const GraphRules& rules, const engine::JointPlan& plan,
                    fit::Estimate& estimate, Monitor& monitor);

}  // namespace pgl::groups
