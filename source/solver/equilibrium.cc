#include <perideal/base/communication.h>
#include <perideal/solver/equilibrium.h>
#include <perideal/solver/pieces.h>

#include <utility>

namespace perideal::internal
{
  using Outcome = Newton::Outcome;

  Equilibrium::Equilibrium(BondTable              &table,
                           std::shared_ptr<Medium> matter,
                           const SolverSettings   &settings,
                           MakeTangent             make)
    : table(table)
    , medium(std::move(matter))
    , network(table, SpringLaw::of(medium->law()), medium.get())
    , newton(network,
             {settings.tolerance, settings.relaxation, settings.max_iterations},
             make(network))
    , scheme(settings.scheme)
    , make_tangent(std::move(make))
    , change(network.make_field())
    , strains(table.make_field(1))
    , no_swellings(strains)
  {
    medium->allocate_memory(table);
    state.u = state.applied = state.nodal_forces = state.last_change = state.bend =
      state.last_force_change                                        = change;
    state.supports                                                   = network.free;
    state.frozen                                                     = strains;
  }

  void
  Equilibrium::update_eigenstrain()
  {
    if (state.eigenstrain.n_components() == 0)
      return;
    medium->set_eigenstrain(state.eigenstrain);
    // It loads a body that has no forces at all, so it needs a measure of its own.
    newton.inner_force = newton.body().max([&](const Chunk &chunk) {
      double largest = 0;
      for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
        largest = std::max(largest,
                           std::abs(state.eigenstrain[0][i]) * table.spacings[0][i] *
                             network.rest_stiffness[0][i]);
      return largest;
    });
  }

  void
  Equilibrium::update_free_components()
  {
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        network.free[d][i] = state.supports[d][i] * (1 - state.frozen[0][i]);
    table.halo.update(network.free);
    newton.discard_preconditioner();
  }

  void
  Equilibrium::restore(const Snapshot &snapshot)
  {
    take_back(table, damage, snapshot.n_damaged);
    state = snapshot.state;
    update_free_components();
    update_eigenstrain();
  }

  void
  Equilibrium::abandon(const Snapshot &snapshot, const Field &region)
  {
    network.tether.reset();
    network.leave_patch();
    restore(snapshot);
    if (medium->coupling != nullptr &&
        on_any_rank(!(region == medium->coupling->selected), table.communicator))
      widen(region, true);
  }

  void
  Equilibrium::resume(const LoadCase &current)
  {
    state.supports    = current.free;
    state.eigenstrain = current.eigenstrain;
    update_free_components();
    update_eigenstrain();
  }

  void
  Equilibrium::widen(Field selected, const bool exactly)
  {
    remake_bonds(std::move(selected), exactly);
    medium->update();
    network.update();
    newton.restart(make_tangent(network));
  }

  bool
  Equilibrium::examine_pieces()
  {
    const Pieces pieces = find_pieces(table, medium->coupling, state.supports, state.applied);
    bool         flies = false, froze = false;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (pieces.loose[i] && state.frozen[0][i] == 0)
        {
          flies              = flies || pieces.loaded[i];
          froze              = true;
          state.frozen[0][i] = 1;
        }
    BodyState::Totals &totals = state.totals;
    if (on_any_rank(froze, table.communicator))
      {
        table.halo.update(state.frozen);
        release_debris(table, state.frozen, damage);
        update_free_components();
        totals.terminal = totals.dissipated > 0 ? 1 : totals.terminal;
      }
    return !on_any_rank(flies, table.communicator);
  }

  std::optional<double>
  Equilibrium::ratio_to(const Field &force_change, const Field &motion, const Field &force) const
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

  double
  Equilibrium::predict(const LoadCase &target, const LoadChange &load_change)
  {
    const Field &force_change = load_change.force;
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        change[d][i] = state.supports[d][i] == 0 ? target.displacement[d][i] - state.u[d][i] : 0;

    const auto add = [&](const double factor, const Field &motion) {
      newton.body().for_each([&](const Chunk &chunk) {
        for (int d = 0; d < table.dim; ++d)
          for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
            change[d][i] += network.free[d][i] * factor * motion[d][i];
      });
    };
    if (medium->has_eigenstrain())
      {
        respond(load_change, change);
        return 0;
      }
    // If the load changes as it did in the last step, and that was smooth, so will the
    // displacement. If it grows in proportion, then with the secant stiffness the displacement does
    // too.
    std::optional<double> continuation =
      ratio_to(force_change, state.last_change, state.last_force_change);
    if (medium->is_cohesive && continuation < 0.)
      continuation.reset();
    if (continuation)
      {
        add(*continuation, state.last_change);
        add(*continuation * (*continuation + 1), state.bend);
      }
    else if (const std::optional<double> growth = ratio_to(force_change, state.u, state.applied))
      add(*growth, state.u);
    else
      respond(load_change, change);
    return continuation.value_or(0);
  }

  void
  Equilibrium::respond(const LoadChange &load_change, Field &motion)
  {
    Field force = load_change.force;
    if (load_change.eigenstrain.n_components() > 0)
      eigenstrain_power(state, load_change.eigenstrain, &force);
    newton.respond(state.u, force, state.totals.carried_force, motion);
  }

  double
  Equilibrium::safe_share(Field &motion, const LoadChange &load_change)
  {
    // A prediction that takes bonds far past their peak would tear them where no crack would.
    Field growth = load_change.eigenstrain;
    if (growth.n_components() > 0)
      medium->to_plane(growth);
    const Field *const eigenstrain = growth.n_components() > 0 ? &growth : nullptr;
    const double       length =
      network.law.hold ? 0 : network.step_length(newton.body(), state.u, motion, eigenstrain);
    return std::min(2 / std::max(length, 2.),
                    is_adaptive ? frontier.value().safe_share(newton.body(), motion, eigenstrain) :
                                  1);
  }

  void
  Equilibrium::apply(const LoadCase &load)
  {
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (state.supports[d][i] == 0)
          state.u[d][i] = load.displacement[d][i];
    state.applied     = load.force;
    state.eigenstrain = load.eigenstrain;
    update_eigenstrain();
  }

  Outcome
  Equilibrium::descend(const std::function<bool()> &watch)
  {
    if (is_adaptive)
      newton.outgrows = [this](const Region &region) {
        return frontier.value().is_threatened(region, state.u);
      };
    while (true)
      {
        const Outcome outcome =
          newton.minimize(state.u, state.applied, state.totals.carried_force, watch);
        ledger.jumped = ledger.jumped || newton.was_unstable;
        ledger.fall += newton.first_energy - newton.last_energy;
        ledger.was_indefinite = ledger.was_indefinite || newton.was_indefinite;
        if (outcome != Outcome::outgrown)
          return outcome;
        widen(frontier.value().wider_selection(newton.body(), state.u), false);
      }
  }

  Breakage
  Equilibrium::break_bonds()
  {
    const BondLaw    &law     = medium->law();
    const double      largest = network.largest_strains(newton.body(), state.u, strains);
    const Deformation deformation{state.u, swellings(), &strains};
    // Later solves of a step find nothing new to soften.
    if (state.softening.n_components() > 0 && !std::exchange(ledger.has_direction, true))
      state.softening = softening_direction(*medium, deformation);
    if (largest <= 0.999 * (medium->is_cohesive ? 1 : law.breaking_strain() / law.peak_strain()))
      return {};
    return break_strained_bonds(table, *medium, deformation, damage);
  }

  Outcome
  Equilibrium::settle(const BodyState                &before,
                      const bool                      at_target,
                      const std::function<Outcome()> &solve)
  {
    BodyState::Totals &totals   = state.totals;
    std::size_t        n_broken = 0;
    ledger                      = {};
    for (std::size_t n_new = 1; n_new > 0;)
      {
        if (const Outcome outcome = solve(); outcome != Outcome::converged)
          return outcome;
        totals.carried_force = std::max(totals.carried_force, newton.largest_force);
        totals.stored        = newton.last_energy;
        totals.residual      = newton.effort.residuals.back().value;
        state.nodal_forces   = newton.gradient;
        if (n_broken == 0)
          ledger.first_power = eigenstrain_power_since(before, before);

        // In a single pass, pieces that the last step cut loose have only now come to rest.
        if (scheme == Scheme::single_pass && totals.dissipated > 0 && !examine_pieces())
          return Outcome::runaway;
        const Breakage breakage =
          at_target || scheme == Scheme::equilibrium ? break_bonds() : Breakage();
        totals.dissipated += breakage.energy;
        totals.stored -= breakage.energy;
        n_broken += breakage.n_bonds;
        n_new             = scheme == Scheme::equilibrium ? breakage.n_bonds : 0;
        totals.unbalanced = breakage.n_bonds > 0 ? 1 : 0;
      }
    if (n_broken > 0 && scheme == Scheme::equilibrium && !examine_pieces())
      {
        torn = state.u;
        return Outcome::runaway;
      }
    close_books(before, n_broken);
    return Outcome::converged;
  }

  Outcome
  Equilibrium::take_part(const BodyState  &before,
                         const LoadChange &load_change,
                         const bool        at_target,
                         const Watch      &watch)
  {
    const Region &body = newton.body();
    body.combine(state.u, 1, change, 1);
    body.combine(state.applied, 1, load_change.force, 1);
    body.combine(state.eigenstrain, 1, load_change.eigenstrain, 1);
    update_eigenstrain();

    const bool            loaded    = body.max_norm(state.applied) > 0;
    const double          potential = body.dot(state.applied, state.u);
    std::optional<Field>  last_sensible;
    const double          predicted_power = eigenstrain_power_since(before, state);
    std::optional<double> predicted_work;
    const auto            observe = [&] {
      if (!predicted_work)
        predicted_work = work_since(before);
      // Later in a collapse the descent is no physical path, and shatters what it likes.
      if (loaded && !last_sensible &&
          body.dot(state.applied, state.u) - potential > 2 * newton.first_energy)
        last_sensible = state.u;
      return !watch || watch(newton.gradient, at_target);
    };
    return settle(before, at_target, [&] {
      const Outcome outcome = descend(observe);
      if (outcome == Outcome::runaway)
        torn = last_sensible.value_or(state.u);
      ledger.predicted_work  = predicted_work;
      ledger.predicted_power = predicted_power;
      return outcome;
    });
  }

  bool
  Equilibrium::support(const LoadCase &target)
  {
    if (on_any_rank(!(state.supports == target.free), table.communicator))
      {
        state.supports = target.free;
        newton.body().set_zero(state.frozen);
        update_free_components();
        examine_pieces();
      }
    if (state.eigenstrain.n_components() < target.eigenstrain.n_components())
      {
        state.eigenstrain = table.make_field(1);
        update_eigenstrain();
      }
    double loose_load = 0;
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        loose_load += state.frozen[0][i] * std::abs(target.force[d][i]);
    torn.reset();
    return !on_any_rank(loose_load > 0, table.communicator);
  }

  Equilibrium::Result
  Equilibrium::advance(const LoadCase &target, const double resolution, const Watch &watch)
  {
    const Region &body = newton.body();
    if (!support(target))
      return {Outcome::runaway, 0};

    double done = 0, part = 1, gives_way = 2;
    for (unsigned int n_failures = 0; done < 1;)
      {
        LoadChange load_change{target.force, target.eigenstrain};
        body.combine(load_change.force, -1, state.applied, 1);
        body.combine(load_change.eigenstrain, -1, state.eigenstrain, 1);
        const double continuation = predict(target, load_change);
        if (state.totals.carried_force == 0 && network.is_plain())
          linear_strain = network.largest_strains(body, change, strains);

        double share = std::min(part / (1 - done), safe_share(change, load_change));
        // Cohesive cracks open or close where the load changes its sign, so stop just past that.
        if (medium->is_cohesive && state.totals.dissipated > 0)
          if (const double growth = ratio_to(load_change.force, state.u, state.applied).value_or(0);
              growth < -1.001)
            share = std::min(share, 1e-4 - (1 - 1e-4) / growth);
        const double next = share == 1 ? 1 : done + share * (1 - done);
        for (Field *const field : {&change, &load_change.force, &load_change.eigenstrain})
          body.combine(*field, share, *field, 0);

        const Snapshot before  = snapshot();
        const Outcome  outcome = take_part(before.state, load_change, next == 1, watch);
        if (outcome == Outcome::converged)
          {
            // The second divided difference, in units of the last step.
            const double ratio =
              body.max_norm(state.last_change) > 0 && continuation > 0 ? share * continuation : 0;
            body.combine(state.bend, ratio / (1 + ratio), state.last_change, 0);
            body.combine(state.bend, -ratio * ratio / (1 + ratio), before.state.last_change, 1);
            part = 2 * (next - done);
            done = next;
            if (gives_way > 1 && n_failures == 0)
              part = 1;
          }
        else
          {
            restore(before);
            part = (next - done) / 2;
            if (outcome == Outcome::runaway)
              gives_way = next;
            else if (outcome == Outcome::abandoned || ++n_failures > 8)
              return {outcome, done};
          }
        if (gives_way <= 1)
          {
            if (gives_way - done <= resolution)
              return {Outcome::runaway, done};
            part = std::min(part, (gives_way - done) / 2);
          }
      }
    return {Outcome::converged, 1};
  }

  void
  Equilibrium::break_torn_bonds()
  {
    if (torn)
      break_strained_bonds(table, *medium, {*torn, medium->swellings(*torn)}, damage);
  }
} // namespace perideal::internal
