#include "solver/predictor.h"
#include "base/communication.h"

namespace perideal::internal
{
  namespace
  {
    /// The combination of t, t^3 and t^5 that is 1 at @p own, and 0 at two other loads.
    double
    odd_shape(const double t, const double own, const double a, const double b)
    {
      return t / own * (t * t - a * a) / (own * own - a * a) * (t * t - b * b) /
             (own * own - b * b);
    }

    /// Of the last step over the load, for the curve to be worth continuing in odd powers.
    constexpr double longest_elastic_step = 0.26;
  } // namespace

  void
  Predictor::declare_state(StateRegistry &registry)
  {
    for (Field *const field : {&last_change, &last_force_change, &bend})
      registry.add("points", *field);
    registry.add("last_fixture_change", last_fixture_change);
    registry.add("last_load_change", last_load_change);
    registry.add("uncorrected_0", uncorrected[0]);
    registry.add("uncorrected_1", uncorrected[1]);
  }

  std::optional<double>
  Predictor::ratio_to(const BondTable           &table,
                      const LoadChange          &load,
                      const Field               &change,
                      const Field               &motion,
                      const Field               &force,
                      const std::vector<double> &fixtures) const
  {
    // For the supports, the forces, and each load of a fixture: new . new, new . old, old . old.
    std::vector<double> sums(6);
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        {
          const bool   held = state.supports[d][i] == 0;
          const double now  = held ? change[d][i] : load.force[d][i],
                       old  = held ? motion[d][i] : force[d][i];
          if (now == 0 && old == 0)
            continue;
          double *const sum = &sums[held ? 0 : 3];
          sum[0] += now * now;
          sum[1] += now * old;
          sum[2] += old * old;
        }
    global_sum(sums.data(), sums.size(), table.communicator);
    for (std::size_t c = 0; c < fixtures.size(); ++c)
      sums.insert(sums.end(),
                  {load.fixtures[c] * load.fixtures[c],
                   load.fixtures[c] * fixtures[c],
                   fixtures[c] * fixtures[c]});
    std::size_t first = 0;
    while (first < sums.size() && sums[first + 2] == 0)
      first += 3;
    const double ratio = first < sums.size() ? sums[first + 1] / sums[first + 2] : 0;
    if (ratio == 0 || std::abs(ratio) > 100)
      return std::nullopt;
    for (std::size_t k = 0; k < sums.size(); k += 3)
      if (sums[k] - 2 * ratio * sums[k + 1] + ratio * ratio * sums[k + 2] > 1e-10 * sums[k])
        return std::nullopt;
    return ratio;
  }

  std::optional<double>
  Predictor::growth(const Energy &energy, const LoadChange &load, const Field &change) const
  {
    return ratio_to(energy.table, load, change, state.u, state.applied, state.fixtures);
  }

  std::optional<double>
  Predictor::predict(const Energy     &energy,
                     const LoadChange &load,
                     const bool        with_memory,
                     Field            &change) const
  {
    const auto add = [&](const double factor, const Field &motion) {
      energy.whole.for_each([&](const Chunk &chunk) {
        for (unsigned int d = 0; d < energy.n_components; ++d)
          for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
            change[d][i] += energy.free[d][i] * factor * motion[d][i];
      });
    };
    if (const auto ratio =
          ratio_to(energy.table, load, change, last_change, last_force_change, last_fixture_change);
        ratio && !((with_memory || has_tools) && (*ratio < 0 || *ratio > 3)))
      {
        if (const double step = is_elastic ? growth(energy, load, change).value_or(0) / *ratio : 0;
            *ratio > 0 && step > 1e-5 && step < longest_elastic_step)
          {
            const double t = 1 + *ratio * step, last = 1 - step, first = 1 - 2 * step,
                         of_last  = odd_shape(t, last, 1, first),
                         of_first = odd_shape(t, first, 1, last);
            add(odd_shape(t, 1, last, first) + of_last + of_first - 1, state.u);
            add(-of_last - 2 * of_first, last_change);
            add(2 * of_first, bend);
            return ratio;
          }
        add(*ratio, last_change);
        add(*ratio * (*ratio + 1), bend);
        return ratio;
      }
    // With the secant stiffness, the displacement grows as the load does.
    const std::optional<double> factor = growth(energy, load, change);
    if (!factor || (has_tools && !(state.is_seated && std::abs(*factor) < most_growth)))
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
    for (std::size_t c = 0; c < state.fixtures.size(); ++c)
      last_fixture_change[c] = share * (state.fixtures[c] - before[state.fixtures[c]]);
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

  void
  Predictor::record_correction(const Energy &energy,
                               const Field  &guess,
                               const double  ratio,
                               const bool    was_corrected)
  {
    const LoadChange last{last_force_change, {}, last_fixture_change};
    const double     step =
      is_elastic && std::abs(ratio - 1) < 1e-6 ? growth(energy, last, last_change).value_or(0) : 0;
    // The loads of the last two corrections, over the present one.
    const double a = 1 - (uncorrected[0] + 1) * step, b = a - (uncorrected[1] + 1) * step;
    if (!(step > 1e-5 && b > 0))
      uncorrected = {};
    else if (!was_corrected)
      ++uncorrected[0];
    else
      {
        Field correction = last_change;
        energy.whole.combine(correction, -1, guess, 1);
        const double at_last = odd_shape(1 - step, 1, a, b);
        energy.whole.combine(last_change, -at_last, correction, 1);
        energy.whole.combine(bend, odd_shape(1 - 2 * step, 1, a, b) / 2 - at_last, correction, 1);
        uncorrected = {{0, uncorrected[0]}};
      }
  }
} // namespace perideal::internal
