#include "series/solver.hpp"

#include "inference/edge_rule.hpp"
#include "series/constants.hpp"
#include "series/factors.hpp"
#include "series/paths.hpp"
#include "series/screening.hpp"
#include "series/seasons.hpp"

namespace pgl::series {
namespace {

using Equations = std::vector<Equation>;

Index affordable_lags(const Depths& depths) {
  const auto rows_at = [&](Index lag) { return (depths.array() >= static_cast<int>(lag)).count(); };
  const auto least = static_cast<Index>(kKeptRows * static_cast<double>(rows_at(1)));
  Index lag = kOwnLags;
  while (lag > 1 && rows_at(lag) < std::max(least, kRowsPerLag * lag)) --lag;
  return lag;
}

// Schwarz's.
double control_penalty(const History& history) {
  return std::log(static_cast<double>(history.rows()));
}

// The regression of a target on the best of these terms, its own past and that of the factors.
Equation regress(const History& history, Index target, const Terms& offered, double penalty) {
  Terms candidates{{history.size(), 0}};
  for (Index lag = 1; lag <= history.window(); ++lag) {
    candidates.push_back({target, lag});
    for (Index k = 1; k <= history.n_factors(); ++k)
      candidates.push_back({history.size() + k, lag});
  }
  for (const Term& term : offered) {
    const auto is_it = [&](const Term& own) {
      return own.source == term.source && own.lag == term.lag;
    };
    if (std::none_of(candidates.begin(), candidates.end(), is_it)) candidates.push_back(term);
  }
  const Penalties penalties{penalty, control_penalty(history)};
  const Terms chosen = forward_steps(history, target, candidates, penalties);
  return backward_steps(history, target, {chosen, {}}, penalties);
}

// Each series on its own past, which also fills its gaps.
Equations own_regressions(History& history, Monitor& monitor) {
  Equations equations(history.size());
  history.for_each(monitor, [&](Index j) {
    equations[j] = regress(history, j, {}, kForced);
    history.fill(j, equations[j].terms);
  });
  return equations;
}

Floats unit_shocks(const History& history, const Equations& equations, Monitor& monitor) {
  return unit_columns(
      history, [&](Index j) { return shocks_of(history, j, equations[j]); }, monitor);
}

// Screens the shocks against the past and regresses again, in rounds. The first round takes only
// lag 1, since its arrows make pairs correlated at all longer lags. `news` holds what each series'
// own past leaves of it. A slow series shows more in its `levels`.
void search(const History& history, const Floats& news, const Floats& levels,
            const Settings& settings, double strict, Equations& equations, Monitor& monitor) {
  const Index longest = settings.lags.value_or(std::min(kArrowLags, history.window()));
  for (int round = 0; round < kRounds && monitor.poll(); ++round) {
    monitor.report_share("finding arrows", 0.15);
    const Floats shocks = unit_shocks(history, equations, monitor);
    std::vector<Terms> lists(history.size());
    for (Index lag = 1; lag <= (round == 0 ? 1 : longest); ++lag) {
      const bool is_due = round == 0 || (round == 1 && lag > 1 && settings.lags);
      screen_lag(shocks, news, lag, is_due ? 0 : strict + cost_of_lag(lag), lists, monitor);
    }
    if (round > 0) screen_lag(shocks, levels, 1, strict, lists, monitor);
    const bool has_news = !std::all_of(lists.begin(), lists.end(), std::mem_fn(&Terms::empty));
    if (round > 0 && !has_news) return;
    history.for_each(monitor, [&](Index j) {
      for (const Term& term : equations[j].terms) {
        if (history.is_arrow(term, j)) lists[j].push_back(term);
      }
      // A source may have been listed at the wrong lag.
      Terms offered;
      for (const Term& term : lists[j]) {
        for (Index lag = std::max<Index>(term.lag - 1, 1); lag <= std::min(term.lag + 1, longest);)
          offered.push_back({term.source, lag++});
      }
      equations[j] = regress(history, j, offered, kEntryShare * strict);
    });
  }
}

double final_penalty(const History& history, const inference::EdgeRule& rule,
                     const Equations& equations, bool has_rate) {
  std::vector<inference::Evidence> evidence;
  for (Index j = 0; j < history.size(); ++j) {
    for (const Term& term : equations[j].terms) {
      if (history.is_arrow(term, j)) evidence.push_back({term.statistic - cost_of_lag(term.lag)});
    }
  }
  // Beside arrows that stand clear of noise, faint ones are mostly the model's small faults.
  const auto beyond = [&](double bar) {
    return std::count_if(evidence.begin(), evidence.end(),
                         [bar](const auto& own) { return own.statistic >= bar; });
  };
  const double strict = rule.strict_penalty();
  if (!has_rate && 2 * beyond(kDoubt * strict) > beyond(strict)) return strict;
  return std::max(rule.final_penalties(evidence).any, kEntryShare * rule.strict_penalty());
}

Solution choose_arrows(History history, const Vector& ticks, const Settings& settings,
                       Monitor& monitor) {
  remove_seasons(history, ticks, monitor);
  Solution found;
  Equations& equations = found.equations = own_regressions(history, monitor);
  const Floats news = unit_shocks(history, equations, monitor);
  const Floats levels =
      unit_columns(history, [&](Index j) -> Vector { return history.at({j, 0}); }, monitor);
  // A slow factor shows in the levels, and one beside slow series in the news.
  const Matrix slow = factor_weights(levels, history.rows(), true, monitor);
  Matrix quick = factor_weights(news, history.rows(), false, monitor);
  for (Index j = 0; j < history.size(); ++j) quick.row(j) /= std::sqrt(equations[j].variance);
  found.factors.resize(history.size(), slow.cols() + quick.cols());
  found.factors << slow, quick;
  history.add_factors(found.factors);
  if (history.n_factors() > 0)
    history.for_each(monitor, [&](Index j) { equations[j] = regress(history, j, {}, kForced); });

  // A pair is tested in both directions, and at all lags.
  GraphRules rules;
  rules.is_signed = true;
  const inference::EdgeRule rule(history.size(), static_cast<double>(history.rows()), rules, 0,
                                 {{}, {}, settings.rate}, 2 * kAllLags);
  search(history, news, levels, settings, rule.strict_penalty(), equations, monitor);
  monitor.report_share("testing arrows", 0.1);
  const Penalties penalties{final_penalty(history, rule, equations, settings.rate.has_value()),
                            control_penalty(history)};
  history.for_each(monitor, [&](Index j) {
    equations[j] = backward_steps(history, j, equations[j], penalties);
  });
  if (monitor.poll()) found.curve = prune_by_paths(history, penalties.arrow, equations, monitor);
  return found;
}

void weigh_arrows(History history, Solution& found, Monitor& monitor) {
  Equations& equations = found.equations;
  own_regressions(history, monitor);
  history.add_factors(found.factors);
  history.for_each(monitor, [&](Index j) {
    Terms arrows;
    for (const Term& term : equations[j].terms) {
      if (history.is_arrow(term, j)) arrows.push_back(term);
    }
    equations[j] = regress(history, j, arrows, kForced);
  });
  if (found.curve > 0) found.curve = fit_paths(history, found.curve, equations, monitor);
  found.means = history.means();
  found.scales = history.scales();
  found.shocks.resize(history.rows(), history.size());
  history.for_each(monitor, [&](Index j) {
    if (found.curve > 0)
      equations[j] = backward_steps(history, j, equations[j], {kForced, control_penalty(history)});
    const Vector shocks = found.scales(j) * shocks_of(history, j, equations[j]);
    found.shocks.col(j) = (history.usable(j, equations[j].terms).array() > 0).select(shocks, NAN);
  });
}

}  // namespace

Solution solve(ConstView prepared, ConstView given, const Depths& depths, const Vector& ticks,
               const Settings& settings, Monitor& monitor) {
  const Index window = std::max(affordable_lags(depths), settings.lags.value_or(1));
  Solution found = choose_arrows({prepared, depths, window, monitor}, ticks, settings, monitor);
  monitor.report_share("weighing arrows", 0.1);
  weigh_arrows({given, depths, window, monitor}, found, monitor);
  return found;
}

}  // namespace pgl::series
