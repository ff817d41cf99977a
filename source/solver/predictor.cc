#include "solver/predictor.h"
#include "base/communication.h"

namespace perideal::internal
{
  void
  Predictor::declare_state(StateRegistry &registry)
  {
    for (Field *const field : {&last_change, &last_force_change, &bend})
      registry.add("points", *field);
    registry.add("last_load_change", last_load_change);
  }

  std::optional<double>
  Predictor::ratio_to(const BondTable &table,
                      const Field     &force_change,
                      const Field     &change,
                      const Field     &motion,
                      const Field     &force) const
  {
    // For supports, and then for forces: new . new, new . old, old . old.
    std::array<double, 6> sums{};
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        {
          const bool   held = state.supports[d][i] == 0;
          const double now  = held ? change[d][i] : force_change[d][i],
                       old  = held ? motion[d][i] : force[d][i];
          if (now == 0 && old == 0)
            continue;
          double *const sum = &sums[held ? 0 : 3];
          sum[0] += now * now;
          sum[1] += now * old;
          sum[2] += old * old;
        }
    global_sum(sums.data(), sums.size(), table.communicator);
    const double ratio = sums[2] > 0 ? sums[1] / sums[2] : sums[5] > 0 ? sums[4] / sums[5] : 0;
    const auto   is_parallel = [&](const double *const sum) {
      return sum[0] - 2 * ratio * sum[1] + ratio * ratio * sum[2] <= 1e-13 * sum[0];
    };
    if (ratio == 0 || std::abs(ratio) > 100 || !is_parallel(&sums[0]) || !is_parallel(&sums[3]))
      return std::nullopt;
    return ratio;
  }

  std::optional<double>
  Predictor::growth(const Energy &energy, const Field &force_change, const Field &change) const
  {
    return ratio_to(energy.table, force_change, change, state.u, state.applied);
  }

  std::optional<double>
  Predictor::predict(const Energy &energy,
                     const Field  &force_change,
                     const bool    with_memory,
                     Field        &change) const
  {
    const auto add = [&](const double factor, const Field &motion) {
      energy.whole.for_each([&](const Chunk &chunk) {
        for (unsigned int d = 0; d < energy.n_components; ++d)
          for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
            change[d][i] += energy.free[d][i] * factor * motion[d][i];
      });
    };
    if (const auto ratio =
          ratio_to(energy.table, force_change, change, last_change, last_force_change);
        ratio && !(with_memory && (*ratio < 0 || *ratio > 3)))
      {
        add(*ratio, last_change);
        add(*ratio * (*ratio + 1), bend);
        return ratio;
      }
    // With the secant stiffness, the displacement grows as the load does.
    const std::optional<double> factor = growth(energy, force_change, change);
    if (!factor)
      return std::nullopt;
    add(*factor, state.u);
    return 0;
  }

  void
  Predictor::record(const Energy &energy, const Snapshot &before, const bool smooth)
  {
    const double share = smooth ? 1 : 0;
    energy.whole.combine(last_change, share, state.u, 0);
    energy.whole.combine(last_change, -share, before[state.u], 1);
    energy.whole.combine(last_force_change, share, state.applied, 0);
    energy.whole.combine(last_force_change, -share, before[state.applied], 1);
    last_load_change = 0;
  }

  void
  Predictor::record_bend(const Energy &energy, const Snapshot &before, double ratio)
  {
    // The second divided difference, in units of the last step.
    ratio = energy.whole.max_norm(last_change) > 0 && ratio > 0 ? ratio : 0;
    energy.whole.combine(bend, ratio / (1 + ratio), last_change, 0);
    energy.whole.combine(bend, -ratio * ratio / (1 + ratio), before[last_change], 1);
  }
} // namespace perideal::internal
