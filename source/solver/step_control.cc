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
    registry.add("step_length", state.length);
    registry.add("heading_for", state.heading_for);
    registry.add("reached", state.reached);
    registry.add("force", state.force);
    registry.add("peak", state.peak);
    registry.add("softening_load", state.softening_load);
  }

  bool
  StepControl::finished() const
  {
    return (counts_steps() ? state.n_steps : state.heading_for) >= values.size();
  }

  double
  StepControl::next_load() const
  {
    if (counts_steps() || state.n_steps == 0)
      return values[state.n_steps];
    const double goal = values[state.heading_for], way = goal - state.load;
    return std::abs(way) <= 1.01 * state.length ? goal :
                                                  state.load + std::copysign(state.length, way);
  }

  double
  StepControl::least_force() const
  {
    const double growth = state.load != 0 ? next_load() / state.load : 0;
    if (control != Control::adaptive || growth <= 1 + 1.02 * accuracy ||
        state.force * growth <= (1 + accuracy) * state.peak)
      return 0;
    return state.force * growth / (1 + accuracy);
  }

  void
  StepControl::accept(const double load, const double force, const bool cracked)
  {
    // The stiffness that this step lost says how long the next may be: the loss grows in
    // proportion.
    const double loss =
      state.force > 0 && load / state.load > 1 ? 1 - force * state.load / (state.force * load) : 0;
    const double taken = std::abs(load - state.load);
    if (control == Control::dissipation)
      state.length = longest;
    else if (state.n_steps > 0 && force >= state.peak && loss > 0.35 * accuracy)
      state.length = taken * 0.7 * accuracy / loss;
    else if (state.n_steps > 0)
      state.length = std::min(2 * state.length, cracked ? cracking_step * std::abs(load) : longest);
    state.length =
      std::clamp(state.length,
                 std::min(std::max(accuracy * std::abs(load), 1e-6 * longest), longest),
                 longest);

    ++state.n_steps;
    state.load  = load;
    state.force = force;
    state.peak  = std::max(state.peak, force);
    if (state.heading_for < values.size() && load == values[state.heading_for])
      {
        ++state.heading_for;
        state.reached = load;
      }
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
    return !counts_steps() && state.n_steps > 0 &&
           std::abs(next_load() - state.load) >
             1.02 * cracking_step * std::max(std::abs(state.load), longest);
  }

  void
  StepControl::reject()
  {
    state.length =
      std::max(std::abs(next_load() - state.load) / 3, accuracy * std::abs(state.load));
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
