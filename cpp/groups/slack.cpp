#include "groups/slack.hpp"

namespace pgl::groups {

using inference::Slack;

Slacks::Slacks(const Tables& tables, const Shared& shared, const OwnFits& own,
               const inference::Goodness& goodness, Monitor& monitor)
    : tables_(tables),
      shared_(shared),
      own_(own),
      monitor_(monitor),
      is_needed_(!goodness.acceptable() && goodness.misspecification() > 0 && monitor.poll()),
      other_fold_(tables.count(), -1) {
  if (!is_needed_) return;
  monitor.begin("covariance blend");
  monitor.report_share("blending covariances", 0.9);
  const std::vector<Index>& pooled = shared.pooled_tables;
  if (pooled.size() < 2 || shared.pooled->root->depth() > kPooledDepth) return;
  std::array<std::vector<Index>, 2> dealt;
  for (std::size_t place = 0; place < pooled.size(); ++place) {
    dealt[place % 2].push_back(pooled[place]);
    other_fold_[pooled[place]] = place % 2 == 0 ? 1 : 0;
  }
  for (const std::vector<Index>& fold : dealt) folds_.push_back(tables.pooled(fold));
  choose_pooled_share();
}

void Slacks::choose_pooled_share() {
  const std::vector<double> shares{0, 0.2, 0.4, 0.6, 0.8, 0.9};
  const std::vector<Index>& pooled = shared_.pooled_tables;
  const auto all = static_cast<Index>(pooled.size());
  const Index count = std::min(all, kValidatingTables);
  std::vector<double> losses(shares.size());
  const auto is_lower = [](const auto& x, const auto& y) { return x.loss < y.loss; };
  for (Index place = 0; place < count && monitor_.poll(); ++place) {
    const Index k = pooled[place * all / count];
    if (!tables_[k].data.source().split) continue;
    const std::vector<Slack> found = validated(k, shares);
    for (std::size_t j = 0; j < shares.size(); ++j)
      losses[j] += std::min_element(found[j].trials.begin(), found[j].trials.end(), is_lower)->loss;
  }
  pooled_share_ = shares[std::min_element(losses.begin(), losses.end()) - losses.begin()];
}

std::vector<Slack> Slacks::validated(Index k, const std::vector<double>& shares) const {
  const Table& table = tables_[k];
  Floats others;
  if (shares.back() > 0) others = folds_[other_fold_[k]].root->values(Eigen::all, table.nodes);
  return inference::slacks_beside(table.data, own_.proposals[k].model, others, shares, monitor_);
}

Slack Slacks::of(Index k) const {
  if (!is_needed_ || !monitor_.poll()) return {};
  const Table& table = tables_[k];
  const double share = other_fold_[k] < 0 ? 0 : pooled_share_;
  Slack found = table.data.source().split ? validated(k, {share}).front() : Slack();
  found.pooled_share = share;
  if (share > 0) found.pooled = shared_.pooled->root->values(Eigen::all, table.nodes);
  return found;
}

}  // namespace pgl::groups
