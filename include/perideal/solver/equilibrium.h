#pragma once

#include <perideal/mechanics/breaking.h>
#include <perideal/solver/body_state.h>
#include <perideal/solver/frontier.h>
#include <perideal/solver/newton.h>
#include <perideal/solver/settings.h>

#include <optional>

namespace perideal::internal
{
  /// Takes a body from one equilibrium to the next, and breaks its bonds on the way.
  class Equilibrium
  {
  public:
    using MakeTangent = std::function<std::unique_ptr<Tangent>(const Network &)>;

    /// Says, from the nodal forces of an iterate, whether to go on.
    using Watch = std::function<bool(const Field &nodal_forces, bool at_target)>;

    struct Result
    {
      Newton::Outcome outcome;
      /// How much of the way to the new load the body got. It is in equilibrium there.
      double fraction;
    };

    struct Snapshot
    {
      BodyState   state;
      std::size_t n_damaged;
    };

    /// On the owned points; the eigenstrain is empty if there is none.
    struct LoadChange
    {
      Field force, eigenstrain;
    };

    Equilibrium(BondTable              &table,
                std::shared_ptr<Medium> medium,
                const SolverSettings   &settings,
                MakeTangent             make_tangent);

    /**
     * Goes to @p target in as many parts as it takes. If the body gives way under a force, the
     * load at which it does is found to within @p resolution of the whole way.
     */
    Result
    advance(const LoadCase &target, double resolution, const Watch &watch = {});

    Snapshot
    snapshot() const
    {
      return {state, damage.size()};
    }

    /// The region of the bonds stays as large as it has grown.
    void
    restore(const Snapshot &snapshot);

    /// The same from anywhere within a step, as after an exception. @p region is the
    /// Coupling::selected to go back to, if there is one.
    void
    abandon(const Snapshot &snapshot, const Field &region);

    /// Takes the supports and the eigenstrain that a state from a checkpoint was in equilibrium
    /// with.
    void
    resume(const LoadCase &current);

    /// Makes all earlier snapshots invalid, and frees their memory.
    void
    commit()
    {
      damage.clear();
    }

    /// Breaks the bonds that the last runaway had torn. For a picture; no solve may follow.
    void
    break_torn_bonds();

    /// Gives the bonds another Coupling::selected; unless @p exactly, the fit may add to it.
    void
    widen(Field selected, bool exactly);

    /// Those of the last evaluation.
    const Field &
    swellings() const
    {
      return medium->dilates ? network.swellings : no_swellings;
    }

    /// @name The parts of advance(), for other ways of stepping
    /// @{

    /// Takes the supports of @p target. Returns false if it loads a loose piece.
    bool
    support(const LoadCase &target);

    /// Sets the prescribed components, the forces and the eigenstrain.
    void
    apply(const LoadCase &load);

    /// Solves, with the secant stiffness, for the free components of @p motion that go with its
    /// others and with @p load_change.
    void
    respond(const LoadChange &load_change, Field &motion);

    /// The largest share of a motion that takes no bond far past its peak.
    double
    safe_share(Field &motion, const LoadChange &load_change);

    /// Finds the nearest stable state at the present load, and widens the region on the way.
    Newton::Outcome
    descend(const std::function<bool()> &watch);

    /// Calls @p solve and breaks bonds, until no more break. Then adds the step from @p before
    /// to the totals, and notes it for the predictor.
    Newton::Outcome
    settle(const BodyState &before, bool at_target, const std::function<Newton::Outcome()> &solve);
    /// @}

    /// The largest rho that the last advance() from rest would reach if bonds were linear.
    double linear_strain = 0;

    BondTable                    &table;
    const std::shared_ptr<Medium> medium;
    BodyState                     state;
    Network                       network;
    Newton                        newton;

    /// Only if there are finite elements.
    std::optional<Frontier> frontier;
    /// Then it makes, fits and damages the bonds for widen().
    std::function<void(Field, bool)> remake_bonds;
    bool                             is_adaptive = false;

  private:
    /// What the solves of one settle() have done.
    struct Ledger
    {
      bool jumped = false, was_indefinite = false, has_direction = false;
      /// Of the body's energy, in all descents.
      double fall = 0;
      /// At a constant load: work_since() the last equilibrium, in the state that they began in.
      std::optional<double> predicted_work;
      /// eigenstrain_power_since() the last equilibrium, in that and in the predicted state.
      double first_power = 0, predicted_power = 0;
    };

    /// Sets `change` to the estimated change of u, if the load went all the way to the target.
    /// Returns the ratio of this change of the load to the last, if the estimate continues that;
    /// else 0.
    double
    predict(const LoadCase &target, const LoadChange &load_change);

    /// The factor by which the coming change of the load is a multiple of a given one, if it is.
    std::optional<double>
    ratio_to(const Field &force_change, const Field &motion, const Field &force) const;

    /// Moves by `change` to a new load, and settles there.
    Newton::Outcome
    take_part(const BodyState  &before,
              const LoadChange &load_change,
              bool              at_target,
              const Watch      &watch);

    /// Makes the converged state last.
    Breakage
    break_bonds();

    /// Of the supports and forces from @p before to the present, by the trapezoidal rule.
    double
    work_since(const BodyState &before) const;

    /// See eigenstrain_power(), for the change from @p before to the present.
    double
    eigenstrain_power_since(const BodyState &before, const BodyState &at);

    /// The derivative of the energy along a change of the eigenstrain, in a given state. Subtracts
    /// that of the gradient from @p force, if it is given.
    double
    eigenstrain_power(const BodyState &at, const Field &eigenstrain_change, Field *force = nullptr);

    void
    close_books(const BodyState &before, std::size_t n_broken);

    /// Freezes loose pieces. Returns false if one is loaded.
    bool
    examine_pieces();

    void
    update_free_components();

    void
    update_eigenstrain();

    const Scheme      scheme;
    const MakeTangent make_tangent;

    Field                change, strains;
    const Field          no_swellings;
    std::optional<Field> torn;
    DamageLog            damage;
    Ledger               ledger;
  };
} // namespace perideal::internal
