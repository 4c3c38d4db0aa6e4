#include "groups/blend.hpp"

namespace pgl::groups {

using inference::Blend;

Blends::Blends(const Tables& tables, const std::vector<Index>& pooled, const fit::Proposal& shared,
               const std::vector<fit::Proposal>& own, Monitor& monitor)
    : tables_(tables), own_(own), monitor_(monitor), other_fold_(tables.count(), -1) {
  monitor.begin("covariance blend");
  monitor.report_share("blending covariances", 0.9);
  if (pooled.size() < 2 || shared.data.values().rows() > kPooledDepth) return;
  std::array<std::vector<Index>, 2> dealt;
  for (std::size_t place = 0; place < pooled.size(); ++place) {
    dealt[place % 2].push_back(pooled[place]);
    other_fold_[pooled[place]] = place % 2 == 0 ? 1 : 0;
  }
  for (const std::vector<Index>& fold : dealt) folds_.push_back(tables.pooled(fold));
  pooled_ = inference::blend_of(shared.data, shared.model, pooled_share(pooled), monitor);
}

double Blends::pooled_share(const std::vector<Index>& pooled) const {
  const Vector shares{{0, 0.2, 0.4, 0.6, 0.8, 0.9}};
  const auto all = static_cast<Index>(pooled.size());
  const Index count = std::min(all, kValidatingTables);
  Vector losses = Vector::Zero(shares.size());
  for (Index place = 0; place < count && monitor_.poll(); ++place) {
    const Index k = pooled[place * all / count];
    if (!tables_[k].data.source().halves) continue;
    losses +=
        inference::validated_losses(tables_[k].data, own_[k].model, others_of(k), shares, monitor_);
  }
  return shares(std::min_element(losses.begin(), losses.end()) - losses.begin());
}

Floats Blends::others_of(Index k) const {
  return folds_[other_fold_[k]].root->values(Eigen::all, tables_[k].nodes);
}

Blend Blends::of(Index k) const {
  if (!monitor_.poll()) return {};
  const Table& table = tables_[k];
  const double share = other_fold_[k] < 0 ? 0 : pooled_.share;
  Blend own;
  if (table.data.source().halves) {
    own = inference::validated_blend(table.data, own_[k].model, share > 0 ? others_of(k) : Floats(),
                                     share, monitor_);
  }
  if (share == 0) return own;
  Floats root(pooled_.root.rows() + own.root.rows(), table.data.size());
  root.topRows(pooled_.root.rows()) =
      static_cast<float>(std::sqrt(own.model_share)) * pooled_.root(Eigen::all, table.nodes);
  if (own.root.size() > 0) root.bottomRows(own.root.rows()) = own.root;
  return {own.share + (1 - own.share) * share, own.model_share * pooled_.model_share,
          std::move(root)};
}

}  // namespace pgl::groups
