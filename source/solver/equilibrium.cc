#include "solver/equilibrium.h"
#include "base/communication.h"
#include "mechanics/pieces.h"

#include <deal.II/base/exceptions.h>

namespace perideal::internal
{
  using Outcome = Newton::Outcome;

  namespace
  {
    BodyState
    at_rest(const DiscreteBody &body)
    {
      const Energy &energy = body.energy;
      BodyState     state;
      if (body.rigid)
        {
          state.fixtures       = body.rigid->loads;
          state.is_seated      = !body.fixtures->has_tools();
          state.fixture_forces = energy.make_field();
        }
      state.u = state.applied = state.nodal_forces = energy.make_field();
      state.supports                               = energy.free;
      state.frozen                                 = energy.table.make_field(1);
      return state;
    }
  } // namespace

  Equilibrium::Equilibrium(std::unique_ptr<DiscreteBody> first, const SolverSettings &settings)
    : body(std::move(first))
    , state(at_rest(*body))
    , predictor(state)
    , newton(body->energy,
             {settings.tolerance, settings.relaxation, settings.max_iterations, settings.method})
    , settings(settings)
  {
    predictor.has_tools = body->fixtures->has_tools();
    for (const Fixture &fixture : body->fixtures->bodies)
      if (fixture.approach.starts_apart)
        predictor.most_growth = 0;
    if (!body->fixtures->floating.empty())
      newton.reseat = [this] {
        const FixtureTerm::Seating seating = body->rigid->seat(state.u, state.applied);
        has_slipped_off                    = seating == FixtureTerm::Seating::lost;
        return has_slipped_off ? std::nullopt :
                                 std::optional(seating == FixtureTerm::Seating::moved);
      };
  }

  StateRegistry
  Equilibrium::registry()
  {
    StateRegistry all(body->table);
    for (Field *const field : {&state.u, &state.applied, &state.nodal_forces})
      all.add("points", *field);
    predictor.declare_state(all);
    all.add("points", state.frozen);
    all.add(StateRegistry::unsaved, state.supports);
    all.add(StateRegistry::unsaved, state.eigenstrain);
    if (!state.softening.empty())
      all.add("softening", state.softening);
    if (body->rigid)
      all.add("fixtures", state.fixture_forces);
    all.add("is_seated", state.is_seated);
    all.add("fixture_load", state.fixtures);
    all.add("widening", state.widening);
    all.add("carried_force", state.carried_force);
    all.add("largest_displacement", state.largest_displacement);
    all.add("force_left", state.force_left);
    all.add("parted", state.parted);
    all.add("residual", state.residual);
    all.add("gave_way", state.collapse);
    all.add("terminal", state.terminal);
    all.add("was_indefinite", state.was_indefinite);
    all.add("unbalanced", state.unbalanced);
    all.add("n_jumps", state.n_jumps);
    balance.declare_state(all);
    body->declare_state(all);
    return all;
  }

  void
  Equilibrium::restore(const Snapshot &snapshot)
  {
    registry().restore(snapshot);
    follow_state();
  }

  void
  Equilibrium::follow_state()
  {
    settled_at.reset();
    body->energy.confine(whole(), whole());
    body->table.halo.update(state.frozen);
    body->cracks.loose = state.frozen;
    if (body->rigid)
      body->rigid->loads = state.fixtures;
    body->follow_state();
    update_free_components();
    update_eigenstrain();
  }

  void
  Equilibrium::swap_in(std::unique_ptr<DiscreteBody> next)
  {
    next->energy.free = body->energy.free;
    if (restraint)
      next->energy.terms.push_back(restraint);
    newton.restart(next->energy);
    body = std::move(next);
  }

  void
  Equilibrium::restrain(std::shared_ptr<EnergyTerm> term)
  {
    Energy::Terms &terms = body->energy.terms;
    terms.erase(std::remove(terms.begin(), terms.end(), restraint), terms.end());
    restraint = std::move(term);
    if (restraint)
      terms.push_back(restraint);
  }

  void
  Equilibrium::update_eigenstrain()
  {
    body->set_eigenstrain(state.eigenstrain);
    // It loads a body that has no forces at all, so it needs a measure of its own.
    newton.inner_force = state.eigenstrain.empty() ? 0 : whole().max([&](const Chunk &chunk) {
      double largest = 0;
      for (unsigned int c = 0; c < state.eigenstrain.n_components(); ++c)
        for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
          largest = std::max(largest,
                             std::abs(state.eigenstrain[c][i]) * body->table.spacings[0][i] *
                               body->energy.rest_stiffness[0][i]);
      return largest;
    });
  }

  void
  Equilibrium::update_free_components()
  {
    const BondTable &table = body->table;
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        body->energy.free[d][i] = state.supports[d][i] * (1 - state.frozen[0][i]);
    table.halo.update(body->energy.free);
    newton.discard_preconditioner();
  }

  bool
  Equilibrium::examine_pieces()
  {
    BondTable &table = body->table;
    Field      held  = table.make_field(1);
    double     grip  = 0;
    for (const GroundSprings *const springs :
         std::array<const GroundSprings *, 2>{{body->rigid.get(), body->mirrors.get()}})
      if (springs != nullptr)
        {
          springs->mark_held(held);
          grip = std::max(grip, global_max(springs->outer_force(0)[0], table.communicator));
        }
    // Until it has cracked, a body waits for the tools that have yet to reach it.
    if (body->fixtures->has_tools() && balance.dissipated == 0)
      std::fill_n(held[0], table.n_owned, 1.);
    const Pieces pieces = find_pieces(*body->data, state.supports, state.u, state.applied, held);
    state.parted        = pieces.all_follow_their_supports && grip <= 1e-4 * state.carried_force &&
                   state.eigenstrain.empty() && balance.dissipated > 0;
    bool flies = false, froze = false;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (pieces.loose[i] && state.frozen[0][i] == 0)
        {
          flies              = flies || pieces.loaded[i];
          froze              = true;
          state.frozen[0][i] = 1;
        }
    if (on_any_rank(froze, table.communicator))
      {
        table.halo.update(state.frozen);
        body->cracks.loose = state.frozen;
        body->cracks.follow_damage();
        update_free_components();
        state.terminal = state.terminal || balance.dissipated > 0;
      }
    return !on_any_rank(flies, table.communicator);
  }

  void
  Equilibrium::adopt(const LoadCase &load)
  {
    state.supports = load.free;
    apply({load.free, load.displacement, load.force, state.eigenstrain, load.fixtures});
    follow_state();
    // That takes out what the interpolation has added to the energy. A descent could set off a jump
    // that belongs to the next step.
    rebalance();
  }

  void
  Equilibrium::rebalance()
  {
    Field unbalanced = state.applied, correction = body->energy.make_field();
    body->energy.evaluate(whole(), state.u, state.nodal_forces);
    whole().combine(unbalanced, -1, state.nodal_forces, 1);
    if (body->rigid)
      respond_to_fixtures({body->energy.make_field(),
                           {},
                           std::vector<double>(state.fixtures.size())},
                          unbalanced,
                          correction);
    else
      newton.respond(state.u, unbalanced, state.carried_force, correction);
    whole().combine(state.u, 1, correction, 1);
    body->energy.evaluate(whole(), state.u, state.nodal_forces);
    note_fixture_forces();
  }

  void
  Equilibrium::note_fixture_forces()
  {
    if (!body->rigid)
      return;
    whole().set_zero(state.fixture_forces);
    body->rigid->add_nodal_forces(1, state.fixture_forces);
    state.is_seated = body->rigid->do_all_press();
  }

  double
  Equilibrium::largest_outer_force() const
  {
    double largest = body->rigid ? whole().max_norm(state.fixture_forces) : 0;
    for (int d = 0; d < body->table.dim; ++d)
      for (unsigned int i = 0; i < body->table.n_owned; ++i)
        largest = std::max(largest,
                           std::abs((state.supports[d][i] == 0 ? state.nodal_forces :
                                                                 state.applied)[d][i]));
    return global_max(largest, body->table.communicator);
  }

  Equilibrium::Supported
  Equilibrium::support(const LoadCase &target)
  {
    const BondTable &table = body->table;
    AssertDimension(target.free.n_components(), static_cast<unsigned int>(table.dim));
    const bool moves_supports   = on_any_rank(!(state.supports == target.free), table.communicator),
               adds_eigenstrain = state.eigenstrain.empty() && !target.eigenstrain.empty();
    if (moves_supports)
      {
        state.supports     = target.free;
        state.frozen       = table.make_field(1);
        body->cracks.loose = state.frozen;
        body->cracks.follow_damage();
        update_free_components();
        examine_pieces();
      }
    if (adds_eigenstrain)
      {
        state.eigenstrain = table.make_field(target.eigenstrain.n_components());
        update_eigenstrain();
      }
    double loose_load = 0;
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        loose_load += state.frozen[0][i] * std::abs(target.force[d][i]);
    torn.reset();
    return {moves_supports || adds_eigenstrain, on_any_rank(loose_load > 0, table.communicator)};
  }

  void
  Equilibrium::apply(const LoadCase &load)
  {
    for (int d = 0; d < body->table.dim; ++d)
      for (unsigned int i = 0; i < body->table.n_owned; ++i)
        if (state.supports[d][i] == 0)
          state.u[d][i] = load.displacement[d][i];
    state.applied     = load.force;
    state.eigenstrain = load.eigenstrain;
    std::copy(load.fixtures.begin(), load.fixtures.end(), state.fixtures.begin());
    if (body->rigid)
      body->rigid->loads = state.fixtures;
    update_eigenstrain();
  }

  double
  Equilibrium::respond(const LoadChange &change, Field &motion)
  {
    Field        force = change.force;
    const double power =
      body->eigenstrain_power(state.u, state.eigenstrain, change.eigenstrain, &force);
    if (body->rigid)
      {
        respond_to_fixtures(change, force, motion);
        return power;
      }
    const Field prescribed = state.carried_force == 0 ? motion : Field();
    newton.respond(state.u, force, state.carried_force, motion);
    if (prescribed.empty() || !body->cracks.can_touch())
      return power;

    // At rest all faces just touch, and count as open. Those that this would press count now.
    Field probe = state.u;
    whole().combine(probe,
                    1e-12 * body->data->diameter / std::max(whole().max_norm(motion), 1e-300),
                    motion,
                    1);
    body->energy.evaluate(whole(), probe, newton.gradient);
    if (body->cracks.are_touching())
      {
        motion = prescribed;
        newton.discard_preconditioner();
        newton.respond(probe, force, state.carried_force, motion);
      }
    return power;
  }

  void
  Equilibrium::respond_to_fixtures(const LoadChange &change, const Field &force, Field &motion)
  {
    FixtureTerm &rigid     = *body->rigid;
    const bool   has_tools = body->fixtures->has_tools();
    Field        others = force, applied = state.applied;
    whole().combine(applied, 1, change.force, 1);
    rigid.follow(state.u);
    rigid.add_nodal_forces(-1, others);
    const std::vector<double> motions = rigid.motions;
    add_multiple(rigid.loads, 1, change.fixtures);

    // The method of the active set: each solve has the springs that the last one has left pressed.
    std::vector<double> n_active;
    for (int round = 0; round < (has_tools ? 12 : 1); ++round)
      {
        Field probe = state.u;
        whole().combine(probe, 1, motion, 1);
        if (rigid.seat(probe, applied) == FixtureTerm::Seating::lost || !rigid.follow(probe))
          break;
        whole().combine(motion, 1, probe, 0);
        whole().combine(motion, -1, state.u, 1);
        if (std::exchange(n_active, rigid.n_active) == rigid.n_active && round > 1)
          break;
        Field load = others;
        rigid.add_nodal_forces(1, load);
        const Field unbalanced = load;
        rigid.add_whole_product(whole(), motion, load);
        const Field linearized = motion;
        if (round == 0)
          rigid.relieve(unbalanced, body->energy.free, motion);
        if (rigid.has_changed_much())
          newton.discard_preconditioner();
        rigid.is_frozen = true;
        newton.respond(state.u, load, state.carried_force, motion, has_tools ? 3e-3 : 1e-5);
        rigid.is_frozen = false;
        whole().combine(motion, -1, linearized, 1);
        rigid.deflect(whole(), body->energy.free, motion);
        whole().combine(motion, 1, linearized, 1);
      }
    rigid.loads = state.fixtures;
    std::copy(motions.begin(), motions.end(), rigid.motions.begin());
    rigid.follow(state.u);
  }

  double
  Equilibrium::work_since(const Snapshot &before) const
  {
    if (!body->rigid)
      return boundary_work(before, state, newton.gradient, {}, body->table);
    // As at a support, the force is what the body asks for, even if the springs do not give it yet.
    Field forces = newton.gradient, held = body->table.make_field(1);
    body->rigid->add_nodal_forces(1, forces);
    body->rigid->mark_held(held);
    return boundary_work(before, state, forces, held, body->table);
  }

  Outcome
  Equilibrium::descend(Descents                    &descents,
                       const std::function<bool()> &watch,
                       std::optional<double>        most_work)
  {
    newton.outgrows = nullptr;
    if (widen)
      newton.outgrows = [this](const Subdomain &domain) {
        return body->indicator.value().is_threatened(domain, state.u);
      };
    while (true)
      {
        const Outcome outcome   = newton.minimize(state.u,
                                                state.applied,
                                                state.carried_force,
                                                watch,
                                                std::exchange(most_work, std::nullopt));
        descents.jumped         = descents.jumped || newton.was_unstable;
        descents.was_indefinite = descents.was_indefinite || newton.was_indefinite;
        descents.fall += newton.first_energy - newton.last_energy;
        if (outcome != Outcome::outgrown || !widen())
          return outcome;
      }
  }

  Outcome
  Equilibrium::settle(const Snapshot                 &before,
                      const Descents                 &descents,
                      const bool                      at_target,
                      const std::function<Outcome()> &solve)
  {
    const bool single_pass = settings.scheme == Scheme::single_pass;
    bool       broke       = false;
    const auto flies_apart = [&] {
      if (examine_pieces())
        return false;
      torn = state.u;
      return true;
    };
    // Pieces that are loose, or hang on spent bonds, can drift for thousands of iterations. So a
    // solve that stalls breaks those bonds and holds the pieces before it goes on.
    unsigned int patience = single_pass ? 0 : 50;
    body->anticipate(state.u, true);
    do
      {
        settled_at.reset();
        newton.patience       = patience;
        newton.inner_work     = std::abs(body->pressure_times_volume(state.u));
        const Outcome outcome = solve();
        newton.patience       = 0;
        const bool stalled    = outcome == Outcome::stalled;
        patience *= stalled ? 2 : 1;
        const std::size_t solved_at = body->energy.n_evaluations;
        if ((outcome == Outcome::converged || outcome == Outcome::outgrown) && is_bursting(before))
          {
            torn = state.u;
            unfinished.reset();
            return Outcome::runaway;
          }
        if (outcome != Outcome::converged && !stalled)
          return outcome;
        state.carried_force = std::max(state.carried_force, newton.largest_force);
        state.residual      = newton.effort.residuals.back().value;
        state.nodal_forces  = newton.gradient;
        balance.stored      = newton.last_energy;
        note_fixture_forces();

        // In a single pass, pieces that the last step cut loose have only now come to rest.
        if (single_pass && balance.dissipated > 0 && !examine_pieces())
          return Outcome::runaway;
        // Later solves of a step find nothing new to soften.
        const Damage damage =
          single_pass && !at_target ?
            Damage() :
            body->commit(state.u, broke || state.softening.empty() ? nullptr : &state.softening);
        balance.dissipated += damage.energy;
        balance.stored -= damage.energy;
        state.unbalanced = damage.n_broken > 0 || stalled;
        broke            = broke || damage.n_broken > 0;
        if (stalled && flies_apart())
          return Outcome::runaway;
        if (!broke && damage.energy == 0 && !single_pass && !restraint && !body->cracks.onset)
          settled_at = solved_at;
      }
    while (body->anticipate(state.u, false) || (state.unbalanced && !single_pass));
    if (broke && !single_pass && flies_apart())
      return Outcome::runaway;
    finish_step(before, descents, broke);
    return Outcome::converged;
  }

  bool
  Equilibrium::is_bursting(const Snapshot &before)
  {
    if (before[balance.pressure_work] == 0)
      return false;
    // No stable crack doubles its length at one pressure. But a pressure reaches only a
    // few horizons further in each solve, so no descent can tell.
    const double growth =
      whole().max_norm(state.eigenstrain) / whole().max_norm(before[state.eigenstrain]);
    return body->pressure_times_volume(state.u) >
           4 * std::max(growth * growth, 1.) *
             std::max(before[balance.pressure_work], 2 * before[balance.stored]);
  }

  void
  Equilibrium::note_force_left(const double share)
  {
    // A body that is bent may hang on by a hinge, which only the force shows.
    const double displacement  = whole().max_norm(state.u);
    state.largest_displacement = std::max(state.largest_displacement, displacement);
    if (balance.dissipated > 0 && displacement >= state.largest_displacement / 2)
      state.force_left = share;
  }

  void
  Equilibrium::finish_step(const Snapshot &before, const Descents &descents, const bool broke)
  {
    note_force_left(newton.largest_force / state.carried_force);

    const double work   = work_since(before);
    Field        growth = state.eigenstrain;
    whole().combine(growth, -1, before[state.eigenstrain], 1);
    const double first_power =
                   descents.first_power ?
                     *descents.first_power :
                     body->eigenstrain_power(before[state.u], before[state.eigenstrain], growth),
                 last_power = body->eigenstrain_power(state.u, state.eigenstrain, growth);
    // The energy counts a pressure's -p V, which is work and not stored.
    balance.pressure_work = body->pressure_times_volume(state.u);
    balance.stored += balance.pressure_work;
    balance.external_work += balance.pressure_work - before[balance.pressure_work];
    balance.finish_step(work + (first_power + last_power) / 2,
                        descents,
                        broke || before[state.unbalanced]);

    // The tangent of a law with a memory counts every softening bond as loading. It turns
    // indefinite as soon as damage gathers, long before the body is unstable, so there a jump must
    // show it. Along a path, the iterates are trials at loads that the body never has.
    constexpr double least_jump = 0.01;
    const bool       has_memory = body->materials.has_memory;
    state.n_jumps += descents.jumped ? 1 : 0;
    state.was_indefinite = state.was_indefinite || descents.was_indefinite;
    if (descents.was_indefinite && !restraint &&
        (!has_memory ||
         balance.released - before[balance.released] > least_jump * before[balance.stored]))
      state.terminal = true;

    // A bond with a memory breaks without any effect; but a step along its secants says nothing of
    // the next.
    const bool kinked =
      has_memory ? balance.dissipated > 0 && balance.dissipated == before[balance.dissipated] :
                   broke;
    predictor.record(body->energy,
                     before,
                     !descents.jumped && !kinked && before[state.is_seated] && state.is_seated);
  }

  double
  Equilibrium::evaluate()
  {
    Energy &energy = body->energy;
    return std::exchange(settled_at, std::nullopt) == energy.n_evaluations && energy.was_complete ?
             newton.last_energy :
             energy.evaluate(whole(), state.u, newton.gradient);
  }

  bool
  Equilibrium::break_torn_bonds()
  {
    if (!torn)
      return false;
    body->energy.evaluate(whole(), *torn, newton.gradient);
    const Damage damage = body->commit(*torn);
    return damage.n_broken > 0 || damage.energy > 0;
  }
} // namespace perideal::internal
