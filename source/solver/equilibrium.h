#pragma once

#include "mechanics/discrete_body.h"
#include "solver/energy_balance.h"
#include "solver/newton.h"
#include "solver/predictor.h"

namespace perideal::internal
{
  /**
   * A body under a load. It finds the stable state at that load, and breaks bonds until no more
   * break. step_to_load() and PathFollower move the load. All functions are collective.
   */
  class Equilibrium
  {
  public:
    Equilibrium(std::unique_ptr<DiscreteBody> body, const SolverSettings &settings);

    /// All that changes in a step, but for the region of the bonds.
    StateRegistry
    registry();

    /// The region of the bonds stays as large as it has grown.
    void
    restore(const Snapshot &snapshot);

    /// Call when the state has been set, or after an exception from anywhere within a step.
    void
    follow_state();

    /// Replaces the discretization by one that has been built beside it.
    void
    swap_in(std::unique_ptr<DiscreteBody> next);

    /// Adds a term to the energy in place of the last such one. It may be null.
    void
    restrain(std::shared_ptr<EnergyTerm> term);

    /// Gives a state that has come from another mesh the supports and forces of its @p load, and
    /// balances it.
    void
    adopt(const LoadCase &load);

    /// Balances the body by one linear solve with its secant stiffness, and makes nothing last.
    void
    rebalance();

    /// See Predictor::is_elastic.
    bool
    is_elastic() const
    {
      return balance.dissipated == 0 && !state.was_indefinite && !body->materials.has_memory &&
             !body->fixtures->has_tools();
    }

    /// Of a support or a load, on one point.
    double
    largest_outer_force() const;

    /// What support() has found.
    struct Supported
    {
      bool changed_state, loads_loose_piece;
    };

    /// Takes the supports of @p target.
    Supported
    support(const LoadCase &target);

    /// Sets the prescribed components, the forces and the eigenstrain.
    void
    apply(const LoadCase &load);

    /// Solves, with the secant stiffness, for the free components of @p motion that go with its
    /// others and with @p change. Returns the DiscreteBody::eigenstrain_power() of that.
    double
    respond(const LoadChange &change, Field &motion);

    /// Of the supports, the forces and the fixtures, from @p before to the last iterate; see
    /// boundary_work().
    double
    work_since(const Snapshot &before) const;

    /// Finds the nearest stable state at the present load, and widens an adaptive region on the
    /// way. A jump that goes on gives its Newton::most_work.
    Newton::Outcome
    descend(Descents                    &descents,
            const std::function<bool()> &watch,
            std::optional<double>        most_work = std::nullopt);

    /// Calls @p solve, which adds to @p descents, and breaks bonds, until no more break. Then notes
    /// the step from @p before. In a single pass, bonds break only @p at_target.
    Newton::Outcome
    settle(const Snapshot                         &before,
           const Descents                         &descents,
           bool                                    at_target,
           const std::function<Newton::Outcome()> &solve);

    /// Sets BodyState::force_left, unless the body is whole or has only been unloaded.
    void
    note_force_left(double share);

    /// Makes the last evaluation of the energy that of the present state, and returns it.
    double
    evaluate();

    /// Gives the bonds the damage that they have in `torn`, and says whether that is more. For a
    /// picture; no solve may follow.
    bool
    break_torn_bonds();

    /// The whole body. The reference stays valid when the discretization changes.
    const Subdomain &
    whole() const
    {
      return newton.body();
    }

    std::unique_ptr<DiscreteBody> body;
    BodyState                     state;
    Predictor                     predictor;
    EnergyBalance                 balance;
    Newton                        newton;

    /// Whether the loads of the last descent took the body off its tools.
    bool has_slipped_off = false;

    /// The displacement with which the body last ran away, if it has.
    std::optional<Field> torn;

    /// If set, it is called when an iterate needs more bonds. It returns true if it has called
    /// swap_in() with them, and false if they need another mesh: the descent is then `outgrown`.
    std::function<bool()> widen;

    /// How far a jump had got when it was `outgrown`, and at what fraction of its step. When that
    /// step is taken again, the jump goes on from there.
    struct Jump
    {
      Field  u;
      double fraction;
      bool   was_indefinite;
      /// See Newton::most_work.
      double most_work;
    };
    std::optional<Jump> unfinished;

  private:
    void
    finish_step(const Snapshot &before, const Descents &descents, bool broke);

    /// Whether a pressure has driven its crack without end since @p before.
    bool
    is_bursting(const Snapshot &before);

    /// Freezes loose pieces. Returns false if one is loaded.
    bool
    examine_pieces();

    /// The part of respond() for a body with fixtures. It finds which points the tools press on.
    void
    respond_to_fixtures(const LoadChange &change, const Field &force, Field &motion);

    /// Sets the state's from the last evaluation.
    void
    note_fixture_forces();

    void
    update_free_components();

    void
    update_eigenstrain();

    const SolverSettings        settings;
    std::shared_ptr<EnergyTerm> restraint;
    /// The Energy::n_evaluations of the last solve, if nothing has changed since.
    std::optional<std::size_t> settled_at;
  };
} // namespace perideal::internal
