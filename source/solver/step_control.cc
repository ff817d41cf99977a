#include <perideal/base/errors.h>

#include "solver/step_control.h"

#include <algorithm>
#include <cmath>

namespace perideal::internal
{
  StepControl::StepControl(const Loading &loading, const Scheme scheme, const Breaking breaking)
    : control(loading.control)
  {
    if ((control == Control::dissipation || control == Control::opening) &&
        (scheme != Scheme::equilibrium || breaking != Breaking::softened))
      throw InputError(
        "A path can be followed only from one equilibrium to the next. Keep the solver's "
        "scheme `equilibrium` and the model's breaking `softened`.");
    if (loading.values.empty())
      throw InputError("The loading has no steps. Give at least one value of the load.");
    for (const double value : loading.values)
      {
        const std::size_t n = values.size();
        longest             = std::max(longest, std::abs(value) / 8);
        if (counts_steps() || n == 0 ||
            (n == 1 ? value != values[0] :
                      (value - values[n - 1]) * (values[n - 1] - values[n - 2]) < 0))
          values.push_back(value);
        else
          values.back() = value;
      }
    if (control == Control::dissipation)
      {
        if (values.size() != 2 || values[0] * values[1] < 0 ||
            std::abs(values[1]) <= std::abs(values[0]))
          throw InputError(
            "Control by dissipation needs loads that grow in size, from the first to the last.");
        if (const double increment = std::abs(loading.values[1] - loading.values[0]); increment > 0)
          longest = std::min(longest, increment);
      }
    state.length = longest;
  }

  void
  StepControl::declare_state(StateRegistry &registry)
  {
    registry.add("n_steps", state.n_steps);
    registry.add("n_stable_steps", state.n_stable_steps);
    registry.add("load", state.load);
    registry.add("highest_load", state.highest_load);
    registry.add("step_length", state.length);
    registry.add("heading_for", state.heading_for);
    registry.add("reached", state.reached);
    registry.add("force", state.force);
    registry.add("peak", state.peak);
    registry.add("softening_load", state.softening_load);
    registry.add("origin", state.origin);
    registry.add("knows_origin", state.knows_origin);
  }

  bool
  StepControl::finished() const
  {
    return (counts_steps() ? state.n_steps : state.heading_for) >= values.size();
  }

  Stage
  StepControl::stage() const
  {
    return stages.at(state.load,
                     counts_steps() || finished() ? 1 : values[state.heading_for] - state.load);
  }

  double
  StepControl::longest_now() const
  {
    if (stages.borders.empty() || finished())
      return longest;
    const auto [begin, end] = stage();
    const double whole =
      std::min(std::abs(end - begin), std::abs(values[state.heading_for] - begin));
    return whole > 0 ? std::min(longest, whole / 8) : longest;
  }

  double
  StepControl::scale() const
  {
    if (stages.is_proportional)
      return std::abs(state.load);
    const double gone = std::abs(state.load - stage().begin);
    return state.knows_origin ?
             std::max(std::min(gone, std::abs(state.load - state.origin)), 0.1 * longest_now()) :
             longest_now();
  }

  double
  StepControl::next_load() const
  {
    if (counts_steps())
      return values[state.n_steps];
    const double value = values[state.heading_for], end = stage().end,
                 goal = std::abs(end - state.load) < std::abs(value - state.load) ? end : value,
                 way  = goal - state.load;
    return state.heading_for == 0 || std::abs(way) <= 1.01 * state.length ?
             goal :
             state.load + std::copysign(state.length, way);
  }

  double
  StepControl::least_force() const
  {
    if (control != Control::adaptive || !(stages.is_proportional || state.knows_origin))
      return 0;
    const double gone   = state.load - state.origin,
                 growth = gone != 0 ? (next_load() - state.origin) / gone : 0;
    if (growth <= 1 || std::abs(next_load() - state.load) <= 1.02 * accuracy * scale() ||
        state.force * growth <= (1 + accuracy) * state.peak)
      return 0;
    return state.force * growth / (1 + accuracy);
  }

  bool
  StepControl::is_blind() const
  {
    return control == Control::adaptive && !stages.is_proportional && !state.knows_origin &&
           state.heading_for > 0 && std::abs(next_load() - state.load) > 1.02 * accuracy * scale();
  }

  void
  StepControl::accept(const double load,
                      const double first_force,
                      const double signed_force,
                      const bool   cracked)
  {
    // The stiffness that this step lost says how long the next may be: the loss grows in
    // proportion.
    const double force  = size_of(signed_force),
                 growth = (load - state.origin) / (state.load - state.origin),
                 loss =
                   state.force > 0 && growth > 1 && (stages.is_proportional || state.knows_origin) ?
                     1 - force / (state.force * growth) :
                     0;
    const double taken    = std::abs(load - state.load);
    const bool   is_first = state.n_steps == 0, ends_stage = load == stage().end;
    // A contact stiffens as it grows, and then needs a new line.
    if (!stages.is_proportional && !is_first && force > 0 && signed_force > first_force &&
        (!state.knows_origin || loss < 0))
      {
        state.origin = load - (load - state.load) * signed_force / (signed_force - first_force);
        state.knows_origin = true;
      }

    ++state.n_steps;
    state.load         = load;
    state.highest_load = std::max(state.highest_load, std::abs(load));
    const bool arrives = state.heading_for < values.size() && load == values[state.heading_for];
    if (arrives)
      {
        ++state.heading_for;
        state.reached = load;
      }

    // With a kept load, a crack may grow from the start of a stage, where t is no measure yet.
    const double most     = longest_now(),
                 cracking = std::max(cracking_step * scale(),
                                     !stages.is_proportional && force >= state.peak ? most / 4 : 0);
    if (control == Control::dissipation || ends_stage)
      state.length = most;
    else if (!is_first && force >= state.peak && loss > 0.35 * accuracy)
      state.length = taken * 0.7 * accuracy / loss;
    else if (!is_first)
      state.length = std::min(2 * state.length, cracked ? cracking : most);
    state.length =
      std::clamp(state.length, std::min(std::max(accuracy * scale(), 1e-6 * most), most), most);

    // Another stage has another force.
    state.force        = ends_stage ? 0 : force;
    state.peak         = ends_stage ? 0 : std::max(state.peak, force);
    state.knows_origin = state.knows_origin && !ends_stage && !(arrives && state.heading_for > 1);
  }

  void
  StepControl::resume()
  {
    // If the value that was reached has been moved further on, head for it again.
    const auto k = state.heading_for;
    if (!counts_steps() && k >= 2 && k <= values.size() &&
        (values[k - 1] - state.load) * (values[k - 1] - values[k - 2]) > 0 &&
        (k == values.size() || state.reached == state.load))
      --state.heading_for;
  }

  bool
  StepControl::is_long_step() const
  {
    return !counts_steps() && state.heading_for > 0 &&
           std::abs(next_load() - state.load) >
             1.02 * cracking_step * std::max(scale(), longest_now());
  }

  void
  StepControl::reject()
  {
    state.length = std::max(std::abs(next_load() - state.load) / 3, accuracy * scale());
  }

  double
  StepControl::progress() const
  {
    if (counts_steps() || finished())
      return finished() ? 1 : double(state.n_steps) / values.size();
    double total = 0, left = std::abs(values[state.heading_for] - state.load);
    for (std::size_t k = 1; k < values.size(); ++k)
      {
        total += std::abs(values[k] - values[k - 1]);
        left += k > state.heading_for ? std::abs(values[k] - values[k - 1]) : 0;
      }
    return total > 0 ? std::max(0., 1 - left / total) : 0;
  }
} // namespace perideal::internal
