#include <perideal/solver/path_follower.h>

#include <utility>

namespace perideal::internal
{
  using Outcome = Newton::Outcome;

  PathFollower::PathFollower(Equilibrium          &body,
                             LoadAt                load_at,
                             std::function<bool()> proceed,
                             const double          t,
                             const double          tolerance)
    : t(t)
    , body(body)
    , region(body.newton.body())
    , load_at(std::move(load_at))
    , proceed(std::move(proceed))
    , tolerance(tolerance)
  {
  }

  Field
  PathFollower::response()
  {
    const double   step = t != 0 ? 0.01 * t : 1;
    const LoadCase from = load_at(t);
    LoadCase       rate = load_at(t + step);
    region.combine(rate.displacement, -1 / step, from.displacement, 1 / step);
    region.combine(rate.force, -1 / step, from.force, 1 / step);
    region.combine(rate.eigenstrain, -1 / step, from.eigenstrain, 1 / step);
    body.respond({rate.force, rate.eigenstrain}, rate.displacement);
    return rate.displacement;
  }

  void
  PathFollower::move(const double share, const Field &motion, const double to)
  {
    region.combine(body.state.u, share, motion, 1);
    body.apply(load_at(t = to));
  }

  Outcome
  PathFollower::slacken(const double from)
  {
    Tether               &tether = body.network.tether.value();
    Field                 rate, earlier;
    const double          first_goal = tether.goal;
    int                   n_jumps    = 0;
    std::array<double, 2> last_pulls = {{HUGE_VAL, HUGE_VAL}};
    double                slope = 0, earlier_pull = 0, earlier_load = t;
    for (int iteration = 0; iteration < 40; ++iteration)
      {
        if (const Outcome outcome = body.descend(proceed); outcome != Outcome::converged)
          return outcome;
        const double pull = tether.pull(body.state.u);

        if (std::abs(pull) <=
            tolerance * std::max(body.state.totals.carried_force, body.newton.largest_force))
          return Outcome::converged;

        if (iteration == 0)
          {
            rate    = response();
            earlier = body.state.u;
            region.combine(earlier, t != 0 ? t : 1, rate, 1);
            slope = (tether.pull(earlier) - pull) / (t != 0 ? t : 1);
          }
        else if (const double secant = (pull - earlier_pull) / (t - earlier_load);
                 earlier_pull != 0 && !body.newton.was_unstable && secant / slope > 0.05 &&
                 secant / slope < 20)
          {
            slope = secant;
            region.combine(earlier, 1 / (t - earlier_load), body.state.u, -1 / (t - earlier_load));
            std::swap(rate, earlier);
          }
        // At some openings the crack jumps back and forth by a cell, and no load is stable.
        const double same_side = std::exchange(last_pulls[pull > 0 ? 1 : 0], std::abs(pull));
        if (body.newton.was_unstable && pull * earlier_pull < 0 && std::abs(pull) > same_side / 2 &&
            ++n_jumps >= (bound ? 1 : 3))
          {
            tether.goal += n_jumps * (bound ? 0.3 : 0.03) * (first_goal - from);
            last_pulls.fill(HUGE_VAL);
            earlier_pull = 0;
            continue;
          }
        earlier      = body.state.u;
        earlier_pull = pull;
        earlier_load = t;

        double step = -pull / slope;
        if (!std::isfinite(step))
          break;
        Field motion = rate;
        region.combine(motion, step, rate, 0);
        step *= body.safe_share(motion, {});
        if (bound && (t + step - *bound) * *bound > 0)
          {
            is_at_bound = true;
            return Outcome::abandoned;
          }
        move(step, rate, t + step);
      }
    body.newton.failure = "no load gives the opening that the step asks for";
    return Outcome::failed;
  }

  Outcome
  PathFollower::try_to_open(const double goal, const double most_share, bool &arrived)
  {
    // Go on as in the last step. Failing that, softening bonds are pulled open at the same load;
    // but a gauge would tear out, so it moves as if nothing more softened.
    std::optional<Tether> &tether = body.network.tether;
    BodyState             &state  = body.state;
    const double           from   = tether.value().opening(state.u);
    Field                  motion = state.last_change;
    double                 load   = state.totals.last_load_change;
    double                 whole  = (goal - from) / tether.value().opening(motion);
    if (const bool continues = load != 0 && whole > 0 && whole < (bound ? 3 : 100);
        !continues && bound)
      whole = 0;
    else if (!continues)
      {
        std::optional<Tether> aside = std::exchange(tether, std::nullopt);
        motion                      = response();
        load                        = 1;
        tether                      = std::move(aside);
        if (!(std::abs(tether.value().opening(motion)) >
              1e-5 * tether.value().size() * region.max_norm(motion)))
          {
            body.newton.failure = "the opening of the gauge does not change with the load";
            return Outcome::failed;
          }
        whole = (goal - from) / tether.value().opening(motion);
      }
    region.combine(motion, whole, motion, 0);
    // The tether keeps a step on the path, so a prediction that is cut short need not shorten it.
    const double safe   = std::min(most_share, body.safe_share(motion, {}));
    const double share  = bound ? most_share : safe;
    arrived             = share == 1;
    tether.value().goal = from + share * (goal - from);

    const Equilibrium::Snapshot before = body.snapshot();
    const double                t0     = t;
    move(safe, motion, t + safe * whole * load);
    Outcome outcome = body.settle(before.state, true, [&] { return slacken(from); });
    if (outcome == Outcome::converged && bound && (t - *bound) * *bound > 0)
      {
        is_at_bound = true;
        outcome     = Outcome::abandoned;
      }
    if (outcome == Outcome::converged)
      {
        state.last_change = state.u;
        region.combine(state.last_change, -1, before.state.u, 1);
        state.totals.last_load_change = t - t0;
        // Where the load turns back although the opening goes on, the tangent has been singular.
        if ((t - t0) * bound.value_or(whole * load) < 0)
          state.totals.terminal = 1;
      }
    else
      {
        body.restore(before);
        t = t0;
      }
    return outcome;
  }

  Outcome
  PathFollower::open(const Field &direction, const double goal)
  {
    const Equilibrium::Snapshot before = body.snapshot();
    const double                t0     = t;
    if (!body.support(load_at(t)))
      return Outcome::runaway;
    body.network.tether.emplace(direction,
                                body.network.rest_compliance,
                                body.table.n_owned,
                                body.table.communicator);
    Outcome outcome = Outcome::converged;
    double  share   = 1;
    for (int n_failures = 0; outcome == Outcome::converged;)
      {
        bool arrived = false;
        outcome      = try_to_open(goal, share, arrived);
        if (outcome == Outcome::converged && arrived)
          break;
        share = outcome == Outcome::converged ? std::min(2 * share, 1.) : share / 3;
        if (outcome != Outcome::converged && outcome != Outcome::abandoned &&
            ++n_failures < (bound ? 2 : 6))
          outcome = Outcome::converged;
      }
    body.network.tether.reset();
    if (outcome != Outcome::converged)
      {
        body.restore(before);
        t = t0;
      }
    return outcome;
  }

  Outcome
  PathFollower::load_to(const double to)
  {
    const Equilibrium::Snapshot before = body.snapshot();
    const auto [outcome, fraction] =
      body.advance(load_at(to), 0.05, [&](const Field &, bool) { return proceed(); });
    if (outcome != Outcome::converged && !(outcome == Outcome::runaway && fraction > 0))
      {
        body.restore(before);
        return outcome;
      }
    t = fraction < 1 ? t + fraction * (to - t) : to;
    return Outcome::converged;
  }

  Outcome
  PathFollower::dissipate(double energy, const double furthest, const double largest_strain)
  {
    BodyState                  &state  = body.state;
    const Equilibrium::Snapshot before = body.snapshot();
    const BodyState::Totals    &start  = before.state.totals;
    const double                t0     = t;
    // A share of the stored energy is the same share of the stiffness.
    if (energy == 0)
      energy = std::min(0.15 * start.stored,
                        std::max(0.015 * start.most_stored, 0.025 * start.dissipated));
    bound = furthest;

    double widening  = start.widening;
    Field  direction = state.softening;
    for (int attempt = 0;; ++attempt)
      {
        const bool   last    = attempt == 6;
        const double opening = region.dot(direction, state.u);
        Outcome      outcome = Outcome::abandoned;
        is_at_bound          = !(opening > 0) || last;
        if (!is_at_bound)
          outcome = open(direction, (1 + widening) * opening);
        const bool was_held = !is_at_bound;
        if (is_at_bound)
          {
            // While all is elastic, only just past the first softening.
            const double to = largest_strain > 0 && largest_strain < 1 && t != 0 ?
                                1.03 * t / largest_strain :
                                furthest;
            outcome         = load_to(std::abs(to) < std::abs(furthest) ? to : furthest);
          }
        if (outcome == Outcome::abandoned || (last && outcome != Outcome::converged))
          return outcome;

        if (outcome == Outcome::converged)
          {
            // The triangle between the origin and the two states.
            const double spent = (region.dot(before.state.nodal_forces, state.u) -
                                  region.dot(state.nodal_forces, before.state.u)) /
                                 2;

            // If a smaller step is no better, the body jumps there whatever is held.
            if (spent <= 3 * energy ||
                !(opening > 0 || region.dot(state.softening, before.state.u) > 0) || attempt >= 4 ||
                energy == 0)
              {
                if (was_held)
                  widening *= std::clamp(std::sqrt(energy / std::max(spent, 1e-300)), 0.6, 1.6);
                state.totals.widening = std::clamp(widening, 2e-3, 0.5);
                return outcome;
              }
            direction = state.softening;
            body.restore(before);
            t = t0;
          }
        widening /= opening > 0 ? 2.5 : 1;
      }
  }
} // namespace perideal::internal
