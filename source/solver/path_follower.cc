#include "solver/path_follower.h"
#include "solver/load_step.h"

#include <utility>

namespace perideal::internal
{
  using Outcome = Newton::Outcome;

  PathFollower::PathFollower(Equilibrium          &body,
                             LoadAt                load_at,
                             std::function<bool()> proceed,
                             const double          t,
                             const Stages         &stages,
                             const double          tolerance)
    : t(t)
    , body(body)
    , domain(body.newton.body())
    , load_at(std::move(load_at))
    , proceed(std::move(proceed))
    , stages(stages)
    , tolerance(tolerance)
  {
  }

  Field
  PathFollower::response_to(const double load)
  {
    const LoadCase from   = load_at(t);
    LoadCase       change = load_at(load);
    domain.combine(change.displacement, -1, from.displacement, 1);
    domain.combine(change.force, -1, from.force, 1);
    domain.combine(change.eigenstrain, -1, from.eigenstrain, 1);
    add_multiple(change.fixtures, -1, from.fixtures);
    body.respond({change.force, change.eigenstrain, change.fixtures}, change.displacement);
    return change.displacement;
  }

  Field
  PathFollower::response()
  {
    const auto [begin, end] = stages.at(t, t);
    double step             = t != begin ? 0.01 * (t - begin) : t != 0 ? 1e-4 * t : 1;
    if (std::abs(step) > std::abs(end - t))
      step = t != begin ? -step : (end - t) / 2;
    Field rate = response_to(t + step);
    domain.combine(rate, 1 / step, rate, 0);
    return rate;
  }

  Outcome
  PathFollower::lead_up(const Field &direction, const double goal)
  {
    const BodyState &state = body.state;
    Outcome          outcome =
      state.carried_force == 0 && !stages.is_proportional ? load_to(t) : Outcome::converged;
    // As a share of what is left of the way.
    const auto opening_at = [&](const double load) {
      return domain.dot(direction, response_to(load)) / (goal - domain.dot(direction, state.u));
    };
    for (double end = stages.at(t, 1).end;
         outcome == Outcome::converged && std::isfinite(end) &&
         goal > domain.dot(direction, state.u) &&
         (body.balance.dissipated == 0 || t == stages.at(t, 1).begin) && opening_at(end) < 1;
         end = stages.at(t, 1).end)
      if (outcome = load_to(end); outcome == Outcome::converged && t != end)
        return Outcome::runaway;

    // An earlier stage may have pressed the crack shut. Until it opens, the gauge would ask for a
    // load that tears the body.
    const bool begins_stage = t != 0 && t == stages.at(t, 1).begin;
    for (int k = 0; k < 40 && begins_stage && outcome == Outcome::converged &&
                    body.body->cracks.are_touching();
         ++k)
      {
        Field        motion = response();
        const double way = (goal - domain.dot(direction, state.u)) / domain.dot(direction, motion);
        if (!std::isfinite(way))
          break;
        domain.combine(motion, std::abs(way), motion, 0);
        const double safe = body.body->safe_share(state.u, motion, {});
        if (safe == 1 || domain.dot(direction, state.u) > goal / 2)
          break;
        outcome = load_to(t + 0.05 * safe * std::abs(way));
      }
    if (outcome != Outcome::converged || !body.body->fixtures->has_tools() ||
        (state.is_seated && t != stages.at(t, 1).begin) || body.balance.dissipated > 0 ||
        goal == domain.dot(direction, state.u))
      return outcome;

    // Nothing is known of the size of t, and nothing happens until the tools touch.
    double low = 0, high = HUGE_VAL, step = std::abs(goal);
    for (int attempt = 0; attempt < 80; ++attempt)
      {
        const double share = std::abs(opening_at(t + step));
        if (share > 0.05 && share < 0.9)
          return load_to(t + step);
        (share <= 0.05 ? low : high) = step;
        step                         = low == 0            ? step * 0.3 / std::min(share, 1e3) :
                                       std::isfinite(high) ? (low + high) / 2 :
                                                             8 * step;
      }
    return Outcome::converged;
  }

  Outcome
  PathFollower::open(const Field &direction, const double goal)
  {
    const Outcome outcome = lead_up(direction, goal);
    return outcome == Outcome::converged ? hold(Opening::gauge, direction, goal) : outcome;
  }

  void
  PathFollower::move(const double share, const Field &motion, const double to)
  {
    domain.combine(body.state.u, share, motion, 1);
    body.apply(load_at(t = to));
  }

  Outcome
  PathFollower::find_load(Descents &descents, const double from, const std::function<bool()> &watch)
  {
    const bool            is_gauge = opening == Opening::gauge;
    Field                 rate, earlier;
    const double          first_goal = constraint->goal;
    int                   n_jumps    = 0;
    std::array<double, 2> last_pulls = {{HUGE_VAL, HUGE_VAL}};
    double                slope = 0, earlier_pull = 0, earlier_load = t;
    for (int iteration = 0; iteration < 40; ++iteration)
      {
        if (const Outcome outcome = body.descend(descents, watch); outcome != Outcome::converged)
          return outcome;
        const double pull = constraint->pull(body.state.u);

        if (std::abs(pull) <=
            tolerance * std::max(body.state.carried_force, body.newton.largest_force))
          return Outcome::converged;

        if (iteration == 0 || stages.at(t, t).begin != stages.at(earlier_load, t).begin)
          {
            rate    = response();
            earlier = body.state.u;
            domain.combine(earlier, t != 0 ? t : 1, rate, 1);
            slope = (constraint->pull(earlier) - pull) / (t != 0 ? t : 1);
          }
        else if (const double secant = (pull - earlier_pull) / (t - earlier_load);
                 earlier_pull != 0 && !body.newton.was_unstable && secant / slope > 0.05 &&
                 secant / slope < 20)
          {
            slope = secant;
            domain.combine(earlier, 1 / (t - earlier_load), body.state.u, -1 / (t - earlier_load));
            std::swap(rate, earlier);
          }
        // At some openings the crack jumps back and forth by a cell, and no load is stable.
        const double same_side = std::exchange(last_pulls[pull > 0 ? 1 : 0], std::abs(pull));
        if (body.newton.was_unstable && pull * earlier_pull < 0 && std::abs(pull) > same_side / 2 &&
            ++n_jumps >= (is_gauge ? 3 : 1))
          {
            constraint->goal += n_jumps * (is_gauge ? 0.03 : 0.3) * (first_goal - from);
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
        domain.combine(motion, step, rate, 0);
        step *= body.body->safe_share(body.state.u, motion, {});
        // The next stage may be far stiffer.
        const double end     = stages.at(t, t).end;
        const bool   crosses = is_gauge && (t + step - end) * t > 0;
        if (crosses)
          step = end - t;
        if (is_too_far(t + step))
          {
            went_too_far = true;
            return Outcome::abandoned;
          }
        move(step, rate, crosses ? end : t + step);
      }
    body.newton.failure = "no load gives the opening that the step asks for";
    return Outcome::failed;
  }

  Outcome
  PathFollower::try_to_open(const double goal, const double most_share, bool &arrived)
  {
    // Go on as in the last step. Failing that, softening bonds are pulled open at the same load;
    // but a gauge would tear out, so it moves as if nothing more softened.
    BodyState   &state    = body.state;
    const bool   is_gauge = opening == Opening::gauge;
    const double from     = constraint->opening(state.u);
    Field        motion   = body.predictor.last_change;
    double       load     = body.predictor.last_load_change;
    double       whole    = (goal - from) / constraint->opening(motion);
    if (const bool continues =
          load != 0 && t != stages.at(t, t).begin && whole > 0 && whole < (is_gauge ? 100 : 3);
        !continues && !is_gauge)
      whole = 0;
    else if (!continues)
      {
        body.restrain(nullptr);
        motion = response();
        load   = 1;
        body.restrain(constraint);
        if (!(std::abs(constraint->opening(motion)) >
              1e-5 * constraint->size * domain.max_norm(motion)))
          {
            body.newton.failure = "the opening of the gauge does not change with the load";
            return Outcome::failed;
          }
        whole = (goal - from) / constraint->opening(motion);
      }
    domain.combine(motion, whole, motion, 0);
    // The constraint keeps a step on the path, so a prediction that is cut short need not shorten
    // it.
    double       safe  = std::min(most_share, body.body->safe_share(body.state.u, motion, {}));
    const double share = is_gauge ? safe : most_share;
    arrived            = share == 1;
    constraint->goal   = from + share * (goal - from);

    if (const double room = (stages.at(t, t).end - t) / (whole * load); room > 0)
      safe = std::min(safe, room);

    const Snapshot before = body.registry().save();
    const double   t0     = t;
    move(safe, motion, t + safe * whole * load);
    // An opening that lets the displacements double does not hold the body. What follows is a
    // collapse of thousands of iterations, and its start already shows which bonds to hold.
    const double farthest = 2 * domain.max_norm(state.u);
    const auto   watch    = [&] {
      if (is_gauge || domain.max_norm(state.u) <= farthest)
        return proceed();
      body.body->commit(state.u, &escape.emplace());
      return false;
    };
    Descents descents;
    Outcome  outcome =
      body.settle(before, descents, true, [&] { return find_load(descents, from, watch); });
    if (outcome == Outcome::converged && is_too_far(t))
      {
        went_too_far = true;
        outcome      = Outcome::abandoned;
      }
    // Loads in proportion vanish only at rest. What lies beyond is another path, of reversed loads.
    if (outcome == Outcome::converged && !is_gauge && stages.is_proportional && t * furthest < 0)
      outcome = Outcome::failed;
    if (outcome == Outcome::converged)
      {
        body.predictor.last_change = state.u;
        domain.combine(body.predictor.last_change, -1, before[state.u], 1);
        body.predictor.last_load_change = t - t0;
        // Where the load turns back although the opening goes on, the tangent has been singular.
        if ((t - t0) * (is_gauge ? whole * load : furthest) < 0)
          state.terminal = true;
      }
    else
      {
        body.restore(before);
        t = t0;
      }
    return outcome;
  }

  Outcome
  PathFollower::hold(const Opening which, const Field &direction, const double goal)
  {
    const Snapshot before = body.registry().save();
    const double   t0     = t;
    if (body.support(load_at(t)).loads_loose_piece)
      return Outcome::runaway;
    opening    = which;
    constraint = std::make_shared<OpeningConstraint>(direction,
                                                     body.body->energy.rest_compliance,
                                                     body.body->table);
    body.restrain(constraint);
    Outcome outcome = Outcome::converged;
    double  share   = 1;
    for (int n_failures = 0; outcome == Outcome::converged;)
      {
        bool arrived = false;
        outcome      = try_to_open(goal, share, arrived);
        if (outcome == Outcome::converged && arrived)
          break;
        share = outcome == Outcome::converged ? std::min(2 * share, 1.) : share / 3;
        if ((outcome == Outcome::failed || outcome == Outcome::runaway) &&
            ++n_failures < (which == Opening::gauge ? 6 : 2))
          outcome = Outcome::converged;
      }
    body.restrain(nullptr);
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
    const Snapshot before = body.registry().save();
    const LoadStep step   = step_to_load(
      body,
      before,
      load_at(to),
      [](double) { return 0.05; },
      [&](const Field &, bool) { return proceed(); });
    if (step.outcome != Outcome::converged &&
        !(step.outcome == Outcome::runaway && step.fraction > 0))
      {
        body.restore(before);
        return step.outcome;
      }
    t = step.fraction < 1 ? t + step.fraction * (to - t) : to;
    return Outcome::converged;
  }

  Outcome
  PathFollower::enter_stage()
  {
    const Snapshot       before  = body.registry().save();
    const EnergyBalance &balance = body.balance;
    const double         t0      = t;
    double               to      = furthest;
    for (int attempt = 0;; ++attempt)
      {
        const Outcome outcome = load_to(to);
        if (outcome != Outcome::converged || attempt == 4 ||
            balance.dissipated - before[balance.dissipated] <= 0.05 * balance.stored)
          return outcome;
        body.restore(before);
        to = t0 + (std::exchange(t, t0) - t0) / 8;
      }
  }

  Outcome
  PathFollower::raise_load(const double largest_stretch, const bool creeps)
  {
    const double begin = stages.at(t, furthest).begin;
    if (t == begin)
      return enter_stage();
    // While all is elastic, only just past the first softening.
    const double to = largest_stretch > 0 && largest_stretch < 1 ?
                        begin + 1.03 * (t - begin) / largest_stretch :
                      creeps ? begin + 1.03 * (t - begin) :
                               furthest;
    return load_to(std::abs(to) < std::abs(furthest) ? to : furthest);
  }

  Outcome
  PathFollower::dissipate(double energy, const double bound, const double largest_stretch)
  {
    BodyState           &state  = body.state;
    const Snapshot       before = body.registry().save();
    const EnergyBalance &start  = body.balance;
    const double         t0     = t;
    // A share of the stored energy is the same share of the stiffness.
    if (energy == 0)
      energy = std::min(0.15 * start.stored,
                        std::max(0.015 * start.most_stored, 0.025 * start.dissipated));
    furthest = bound;

    constexpr double least_widening = 2e-3;

    double widening  = state.widening;
    Field  direction = state.softening;
    // Whether to raise the load a little, and hold nothing.
    bool creeps = false;
    for (int attempt = 0;; ++attempt)
      {
        const bool   last    = attempt == 6 || creeps;
        const double opened  = domain.dot(direction, state.u);
        Outcome      outcome = Outcome::abandoned;
        went_too_far         = !(opened > 0) || last;
        if (!went_too_far)
          outcome = hold(Opening::softening_bonds, direction, (1 + widening) * opened);
        const bool was_held = !went_too_far;
        if (went_too_far)
          outcome = raise_load(largest_stretch, creeps);
        if (const std::optional<Field> better = std::exchange(escape, std::nullopt))
          direction = domain.dot(*better, state.u) > 0 ? *better : direction;
        else if (outcome == Outcome::abandoned || outcome == Outcome::outgrown ||
                 (last && outcome != Outcome::converged))
          return outcome;

        if (outcome == Outcome::converged)
          {
            // The triangle between the origin and the two states.
            const double spent = !state.eigenstrain.empty() || body.body->rigid ?
                                   start.external_work - start.stored -
                                     (before[start.external_work] - before[start.stored]) :
                                   (domain.dot(before[state.nodal_forces], state.u) -
                                    domain.dot(state.nodal_forces, before[state.u])) /
                                     2;

            // Without a memory, a path can lead round a loop on which bonds heal. Where no wider
            // step leaves it, the body jumps at a higher load.
            const bool heals = was_held && attempt > 0 && spent < 0;
            // An eigenstrain can soften bonds that are shorter than at rest. They have no opening
            // to widen.
            const bool can_hold = opened > 0 || domain.dot(state.softening, before[state.u]) > 0;
            // If a smaller step is no better, the body jumps there whatever is held.
            const bool cannot_shorten = last || attempt >= 4 || energy == 0 ||
                                        (opened > 0 && before[state.widening] == least_widening) ||
                                        (!can_hold && domain.max_norm(state.softening) == 0);
            creeps = heals || !can_hold;
            if (!heals && (spent <= 3 * energy || cannot_shorten))
              {
                if (was_held)
                  widening *= std::clamp(std::sqrt(energy / std::max(spent, 1e-300)), 0.6, 1.6);
                state.widening = std::clamp(widening, least_widening, 0.5);
                return outcome;
              }
            direction = state.softening;
            body.restore(before);
            t = t0;
          }
        // Ever shorter steps would only creep up to the place where the body must jump.
        else
          creeps = attempt > 0 && widening < least_widening;
        widening /= opened > 0 ? 2.5 : 1;
      }
  }
} // namespace perideal::internal
