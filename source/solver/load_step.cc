#include "solver/load_step.h"

namespace perideal::internal
{
  using Outcome = Newton::Outcome;

  namespace
  {
    /// A change of the load, and the guess at what it does.
    struct Part
    {
      LoadChange load;
      Field      motion;
      /// See Predictor::predict() and Descents::first_power.
      double continuation = 0, first_power = 0;
    };

    /// Whether the force on a tool changes by so much that its contact must be found anew.
    bool
    widens_contact(const Equilibrium &equilibrium, const LoadChange &change)
    {
      const DiscreteBody &body = *equilibrium.body;
      for (std::size_t c = 0; c < change.fixtures.size(); ++c)
        if (body.rigid->is_free(c) && body.fixtures->bodies[c / Fixture::n_coordinates].surface &&
            std::abs(change.fixtures[c]) > 0.1 * std::abs(equilibrium.state.fixtures[c]))
          return true;
      return false;
    }

    /// The largest share of a part that can be taken at once.
    double
    safe_share(Equilibrium &equilibrium, Part &part)
    {
      DiscreteBody &body = *equilibrium.body;
      const double share = body.safe_share(equilibrium.state.u, part.motion, part.load.eigenstrain);
      if (!body.materials.has_memory || equilibrium.balance.dissipated == 0)
        return share;
      // Cracks open or close where the load changes its sign, so stop just past that.
      const double growth =
        equilibrium.predictor.growth(body.energy, part.load, part.motion).value_or(0);
      return growth < -1.001 ? std::min(share, 1e-4 - (1 - 1e-4) / growth) : share;
    }

    /// All that is left of the way to @p target.
    Part
    predict_rest(Equilibrium &equilibrium, const LoadCase &target)
    {
      const BodyState &state  = equilibrium.state;
      const Energy    &energy = equilibrium.body->energy;
      Part part{{target.force, target.eigenstrain, target.fixtures}, energy.make_field()};
      add_multiple(part.load.fixtures, -1, state.fixtures);
      energy.whole.combine(part.load.force, -1, state.applied, 1);
      energy.whole.combine(part.load.eigenstrain, -1, state.eigenstrain, 1);
      for (unsigned int d = 0; d < energy.n_components; ++d)
        for (unsigned int i = 0; i < energy.table.n_owned; ++i)
          part.motion[d][i] =
            state.supports[d][i] == 0 ? target.displacement[d][i] - state.u[d][i] : 0;

      const std::optional<double> continuation =
        state.eigenstrain.empty() && !widens_contact(equilibrium, part.load) ?
          equilibrium.predictor.predict(energy,
                                        part.load,
                                        equilibrium.body->materials.has_memory,
                                        part.motion) :
          std::nullopt;
      if (continuation)
        {
          part.continuation = *continuation;
          return part;
        }
      // A piece that hangs on a hinge has no stiffness, so the least force throws it through the
      // faces round it, without stretching a bond. It is then better not to guess at all.
      const bool  may_hinge  = equilibrium.balance.dissipated > 0 && !equilibrium.body->rigid;
      const Field prescribed = may_hinge ? part.motion : Field();
      part.first_power       = equilibrium.respond(part.load, part.motion);
      if (!may_hinge)
        return part;
      const double excess =
        energy.whole.max_norm(part.motion) /
        (100 * (state.largest_displacement + energy.whole.max_norm(prescribed)));
      if (excess > 1 && excess * safe_share(equilibrium, part) > 1)
        part.motion = prescribed;
      return part;
    }

    /// Goes on from the predicted state to where an unfinished jump had got, if that is downhill.
    /// It then returns the jump's Newton::most_work.
    std::optional<double>
    resume_jump(Equilibrium &equilibrium, const std::function<bool()> &observe, Descents &descents)
    {
      Equilibrium::Jump jump   = std::exchange(equilibrium.unfinished, std::nullopt).value();
      BodyState        &state  = equilibrium.state;
      Energy           &energy = equilibrium.body->energy;
      for (unsigned int d = 0; d < energy.n_components; ++d)
        for (unsigned int i = 0; i < energy.table.n_owned; ++i)
          if (energy.free[d][i] == 0)
            jump.u[d][i] = state.u[d][i];
      if (equilibrium.body->cracks.pressure)
        {
          energy.evaluate(energy.whole, jump.u, equilibrium.newton.gradient);
          equilibrium.body->flood();
        }
      const auto outer_potential = [&](const Field &u) {
        return energy.outer.springs - energy.outer.work - energy.whole.dot(state.applied, u);
      };
      const double there       = energy.evaluate(energy.whole, jump.u, equilibrium.newton.gradient),
                   outer_there = outer_potential(jump.u),
                   fall =
                     energy.evaluate(energy.whole, state.u, equilibrium.newton.gradient) - there;
      if (!(fall > outer_there - outer_potential(state.u)))
        return std::nullopt;
      observe();
      state.u = std::move(jump.u);
      descents.fall += fall;
      descents.jumped         = true;
      descents.was_indefinite = jump.was_indefinite;
      return jump.most_work;
    }

    /// Moves to the predicted state, which is at a @p fraction of the step, and settles there.
    Outcome
    take(Equilibrium    &equilibrium,
         const Snapshot &before,
         const Part     &part,
         const double    fraction,
         const Watch    &watch)
    {
      BodyState       &state = equilibrium.state;
      const Subdomain &whole = equilibrium.whole();
      LoadCase         load{{}, state.u, state.applied, state.eigenstrain, state.fixtures};
      add_multiple(load.fixtures, 1, part.load.fixtures);
      whole.combine(load.displacement, 1, part.motion, 1);
      whole.combine(load.force, 1, part.load.force, 1);
      whole.combine(load.eigenstrain, 1, part.load.eigenstrain, 1);
      state.u = load.displacement;
      equilibrium.apply(std::exchange(load, {}));

      const bool at_target = fraction == 1;
      Descents   descents;
      descents.first_power = part.first_power;
      const double predicted_power =
        equilibrium.body->eigenstrain_power(state.u, state.eigenstrain, part.load.eigenstrain);
      const auto work_of_forces = [&] {
        return whole.dot(state.applied, state.u) + equilibrium.body->energy.outer.work;
      };
      const bool           loaded    = whole.max_norm(state.applied) > 0 || equilibrium.body->rigid;
      double               potential = 0;
      const Newton        &newton    = equilibrium.newton;
      std::optional<Field> last_sensible;
      const auto           observe = [&] {
        if (!descents.predicted_work)
          {
            descents.predicted_work =
              equilibrium.work_since(before) + (part.first_power + predicted_power) / 2;
            potential = work_of_forces();
          }
        // Later in a collapse the descent is no physical path, and shatters what it likes.
        if (loaded && !last_sensible && work_of_forces() - potential > 2 * newton.first_energy)
          last_sensible = state.u;
        return watch(newton.gradient, at_target);
      };
      std::optional<double> most_work;
      if (equilibrium.unfinished && equilibrium.unfinished->fraction == fraction)
        most_work = resume_jump(equilibrium, observe, descents);
      return equilibrium.settle(before, descents, at_target, [&] {
        const Outcome outcome =
          equilibrium.descend(descents, observe, std::exchange(most_work, std::nullopt));
        if (outcome == Outcome::runaway)
          equilibrium.torn = last_sensible.value_or(state.u);
        if (outcome == Outcome::outgrown && descents.jumped)
          equilibrium.unfinished = {state.u, fraction, descents.was_indefinite, newton.most_work};
        return outcome;
      });
    }
  } // namespace

  LoadStep
  step_to_load(Equilibrium                         &equilibrium,
               const Snapshot                      &start,
               const LoadCase                      &target,
               const std::function<double(double)> &resolution,
               const Watch                         &watch)
  {
    const auto [changed_state, loads_loose_piece] = equilibrium.support(target);
    if (loads_loose_piece)
      return {Outcome::runaway, 0};
    const BodyState &state = equilibrium.state;

    // As fractions of the whole way: the part to try, and where the body gives way, if it does.
    double                done = 0, length = 1, linear_stretch = 0;
    std::optional<double> gives_way;
    for (unsigned int n_failures = 0; done < 1;)
      {
        equilibrium.predictor.is_elastic = equilibrium.is_elastic();
        Part part                        = predict_rest(equilibrium, target);
        if (state.carried_force == 0)
          linear_stretch = equilibrium.body->linear_stretch(part.motion);
        double share = std::min(length / (1 - done), safe_share(equilibrium, part)),
               next  = share == 1 ? 1 : done + share * (1 - done);
        // On the new mesh, the part in which it began may be a little longer or shorter.
        if (const auto &jump = equilibrium.unfinished;
            jump && jump->fraction < next + (next - done) / 2)
          {
            next  = jump->fraction;
            share = (next - done) / (1 - done);
          }
        for (Field *const field : {&part.motion, &part.load.force, &part.load.eigenstrain})
          equilibrium.whole().combine(*field, share, *field, 0);
        for (double &load : part.load.fixtures)
          load *= share;
        part.first_power *= share;

        // Most steps have one part, and need no second copy of the state.
        std::optional<Snapshot> saved;
        const Snapshot         &before =
          done == 0 && !changed_state ? start : saved.emplace(equilibrium.registry().save());
        const unsigned int n_iterations = equilibrium.newton.effort.iterations;
        // What a solve leaves comes back several times as large in the next guesses.
        equilibrium.newton.margin =
          equilibrium.predictor.is_elastic && part.continuation > 0 ? 0.1 : Newton::usual_margin;
        const Outcome outcome = take(equilibrium, before, part, next, watch);
        if (outcome == Outcome::converged)
          {
            equilibrium.predictor.record_bend(equilibrium.body->energy,
                                              before,
                                              share * part.continuation);
            equilibrium.predictor.record_correction(equilibrium.body->energy,
                                                    part.motion,
                                                    share * part.continuation,
                                                    equilibrium.newton.effort.iterations >
                                                      n_iterations);
            length = !gives_way && n_failures == 0 ? 1 : 2 * (next - done);
            done   = next;
          }
        else
          {
            equilibrium.restore(before);
            length = (next - done) / 2;
            if (outcome == Outcome::runaway)
              gives_way = next;
            else if (outcome != Outcome::failed || ++n_failures > 8)
              return {outcome, done, linear_stretch};
          }
        if (gives_way && *gives_way - done <= resolution(done))
          return {Outcome::runaway, done, linear_stretch};
        if (gives_way)
          length = std::min(length, (*gives_way - done) / 2);
      }
    return {Outcome::converged, 1, linear_stretch};
  }
} // namespace perideal::internal
