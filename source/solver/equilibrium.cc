#include <perideal/base/communication.h>
#include <perideal/solver/equilibrium.h>
#include <perideal/solver/pieces.h>

namespace perideal::internal
{
  using Outcome = Newton::Outcome;

  Equilibrium::Equilibrium(BondTable            &table,
                           const BondLaw        &law,
                           const SolverSettings &settings,
                           const MakeTangent    &make_tangent)
    : network(table, SpringLaw::of(law))
    , newton(network,
             {settings.tolerance, settings.relaxation, settings.max_iterations},
             make_tangent(network))
    , table(table)
    , law(law)
    , scheme(settings.scheme)

    , change(network.make_field())
    , strains(table.make_field(1))
  {
    state.u = state.applied = state.nodal_forces = state.last_change = state.bend =
      state.last_force_change                                        = change;
    state.frozen                                                     = strains;
  }

  void
  Equilibrium::update_free_components()
  {
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        network.free[d][i] = supports[d][i] * (1 - state.frozen[0][i]);
    table.halo.update(network.free);
    newton.discard_preconditioner();
  }

  void
  Equilibrium::restore(const Snapshot &snapshot)
  {
    for (; broken.size() > snapshot.n_broken; broken.pop_back())
      table.toggle(broken.back().point, broken.back().entry);
    state = snapshot.state;
    update_free_components();
  }

  void
  Equilibrium::resume(const LoadCase &current)
  {
    supports = current.free;
    update_free_components();
  }

  bool
  Equilibrium::examine_pieces()
  {
    const Pieces pieces = find_pieces(table, supports, state.applied);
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
          const bool   held = supports[d][i] == 0;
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
  Equilibrium::predict(const LoadCase &target, const Field &force_change)
  {
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        change[d][i] = supports[d][i] == 0 ? target.displacement[d][i] - state.u[d][i] : 0;

    const auto add = [&](const double factor, const Field &motion) {
      newton.body().for_each([&](const Chunk &chunk) {
        for (int d = 0; d < table.dim; ++d)
          for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
            change[d][i] += network.free[d][i] * factor * motion[d][i];
      });
    };
    // If the load changes as it did in the last step, and that was smooth, so will the
    // displacement. If it grows in proportion, then with the secant stiffness the displacement does
    // too.
    const std::optional<double> continuation =
      ratio_to(force_change, state.last_change, state.last_force_change);
    if (continuation)
      {
        add(*continuation, state.last_change);
        add(*continuation * (*continuation + 1), state.bend);
      }
    else if (const std::optional<double> growth = ratio_to(force_change, state.u, state.applied))
      add(*growth, state.u);
    else
      newton.respond(state.u, force_change, state.totals.carried_force, change);
    return continuation.value_or(0);
  }

  Outcome
  Equilibrium::settle(const Field &force_change, const bool at_target, const Watch &watch)
  {
    const Region      &body   = newton.body();
    BodyState::Totals &totals = state.totals;
    state.last_change         = state.u;
    const Field forces_before = state.nodal_forces;
    body.combine(state.u, 1, change, 1);
    body.combine(state.applied, 1, force_change, 1);

    // The work up to the predicted state is by the trapezoidal rule. If the body then jumps, it
    // does so at a constant load.
    const auto work_of = [&](const Field &motion) {
      double work = 0;
      for (int d = 0; d < table.dim; ++d)
        for (unsigned int i = 0; i < table.n_owned; ++i)
          work += motion[d][i] * (supports[d][i] == 0 ?
                                    (forces_before[d][i] + newton.gradient[d][i]) / 2 :
                                    state.applied[d][i] - force_change[d][i] / 2);
      return global_sum(work, table.communicator);
    };
    const double          predicted_potential = body.dot(state.applied, state.u);
    std::optional<double> predicted_work;
    const bool            out_of_balance =
      scheme == Scheme::single_pass && law.model().breaking == Breaking::peak;

    const bool           loaded = body.max_norm(state.applied) > 0;
    std::optional<Field> last_sensible;
    bool                 jumped   = false;
    std::size_t          n_broken = 0;
    double               fall     = 0; // of the bonds' energy in the solves
    for (std::size_t n_new = 1; n_new > 0;)
      {
        const Outcome outcome = newton.minimize(state.u, state.applied, totals.carried_force, [&] {
          if (!predicted_work)
            predicted_work = work_of(change);
          // Later in a collapse the descent is no physical path, and shatters what it likes.
          if (loaded && !last_sensible &&
              body.dot(state.applied, state.u) - predicted_potential > 2 * newton.first_energy)
            last_sensible = state.u;
          return !watch || watch(newton.gradient, at_target);
        });
        if (outcome == Outcome::runaway)
          torn = last_sensible.value_or(state.u);
        if (outcome != Outcome::converged)
          return outcome;
        jumped = jumped || newton.was_unstable;
        fall += newton.first_energy - newton.last_energy;
        totals.carried_force = std::max(totals.carried_force, newton.largest_force);
        totals.stored        = newton.last_energy;
        totals.residual      = newton.effort.residuals.back().value;
        totals.terminal      = newton.was_indefinite ? 1 : totals.terminal;
        state.nodal_forces   = newton.gradient;

        // In a single pass, pieces that the last step cut loose have only now come to rest.
        if (scheme == Scheme::single_pass && totals.dissipated > 0 && !examine_pieces())
          return Outcome::runaway;
        Breakage breakage;
        if ((at_target || scheme == Scheme::equilibrium) &&
            network.largest_strains(body, state.u, strains) * law.peak_strain() >
              0.999 * law.breaking_strain())
          breakage = break_strained_bonds(table, law, state.u, &strains, broken);
        totals.dissipated += breakage.energy;
        totals.stored -= breakage.energy;
        n_broken += breakage.n_bonds;
        n_new = scheme == Scheme::equilibrium ? breakage.n_bonds : 0;
      }
    if (n_broken > 0 && scheme == Scheme::equilibrium && !examine_pieces())
      {
        torn = state.u;
        return Outcome::runaway;
      }

    // Parted halves may still be joined: a bond across the direction of opening is not stretched.
    // So separation is told by the force, which is gone although the load is not.
    const double displacement   = body.max_norm(state.u);
    totals.largest_displacement = std::max(totals.largest_displacement, displacement);
    if (totals.dissipated > 0 && displacement >= totals.largest_displacement / 2)
      totals.force_left = newton.largest_force / totals.carried_force;

    body.combine(state.last_change, 1, state.u, -1);
    state.last_force_change = force_change;
    if (jumped || (law.model().breaking == Breaking::peak &&
                   (n_broken > 0 || (out_of_balance && totals.dissipated > 0))))
      {
        const double work_in_jump = body.dot(state.applied, state.u) - predicted_potential;
        totals.external_work += predicted_work.value_or(0) + work_in_jump;
        totals.released += fall + work_in_jump;
      }
    else
      totals.external_work += work_of(state.last_change);
    if (jumped || n_broken > 0)
      for (Field *const last : {&state.last_change, &state.last_force_change})
        body.set_zero(*last);
    return Outcome::converged;
  }

  Equilibrium::Result
  Equilibrium::advance(const LoadCase &target, const double resolution, const Watch &watch)
  {
    const Region &body = newton.body();
    if (on_any_rank(!(supports == target.free), table.communicator))
      {
        supports = target.free;
        body.set_zero(state.frozen);
        update_free_components();
        examine_pieces();
      }
    double loose_load = 0;
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        loose_load += state.frozen[0][i] * std::abs(target.force[d][i]);
    torn.reset();
    if (on_any_rank(loose_load > 0, table.communicator))
      return {Outcome::runaway, 0};

    Field  force_change = network.make_field();
    double done = 0, part = 1, gives_way = 2;
    for (unsigned int n_failures = 0; done < 1;)
      {
        body.combine(force_change, 1, target.force, 0);
        body.combine(force_change, -1, state.applied, 1);
        const double continuation = predict(target, force_change);
        if (state.totals.carried_force == 0)
          linear_strain = network.largest_strains(body, change, strains);

        // A prediction that takes bonds far past their peak would tear them where no crack would.
        const double length = network.law.hold ? 0 : network.step_length(body, state.u, change);
        const double share  = std::min({1., part / (1 - done), 2 / std::max(length, 1e-300)});
        const double next   = share == 1 ? 1 : done + share * (1 - done);
        body.combine(change, share, change, 0);
        body.combine(force_change, share, force_change, 0);

        const Snapshot before  = snapshot();
        const Outcome  outcome = settle(force_change, next == 1, watch);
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
      break_strained_bonds(table, law, *torn, nullptr, broken);
  }
} // namespace perideal::internal
