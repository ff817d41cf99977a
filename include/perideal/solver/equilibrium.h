#pragma once

#include <perideal/mechanics/breaking.h>
#include <perideal/solver/newton.h>
#include <perideal/solver/settings.h>

#include <optional>

namespace perideal::internal
{
  /// The supports and forces at one value of the load parameter, on the owned points.
  struct LoadCase
  {
    /// 0 where a component is prescribed, else 1.
    Field free;
    Field displacement, force;
  };

  /// All that a body remembers, apart from which bonds are broken.
  struct BodyState
  {
    Field u, applied;
    /// The gradient of the energy in the last equilibrium: applied forces plus reactions.
    Field nodal_forces;
    /// 1 on the points of loose pieces. They carry nothing, and are kept where they came to rest.
    Field frozen;
    /// The changes of u and of the applied force in the last step, if that was smooth; else zero.
    Field last_change, last_force_change;
    /// If the step before was smooth too, the second difference of u; else zero.
    Field bend;

    struct Totals
    {
      double stored = 0, external_work = 0, dissipated = 0, released = 0;
      /// The largest so far.
      double carried_force        = 0;
      double largest_displacement = 0;
      /// The largest nodal force of the cracked body under load, over the largest so far.
      double force_left = 1;
      /// As numbers, 0 or 1: whether the body has given way under a force, and the terminal step
      /// has been reached.
      double gave_way = 0, terminal = 0;
      /// Of the last solve.
      double residual = 0;
    } totals;
  };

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
      std::size_t n_broken;
    };

    Equilibrium(BondTable            &table,
                const BondLaw        &law,
                const SolverSettings &settings,
                const MakeTangent    &make_tangent);

    /**
     * Goes to @p target in as many parts as it takes. If the body gives way under a force, the
     * load at which it does is found to within @p resolution of the whole way.
     */
    Result
    advance(const LoadCase &target, double resolution, const Watch &watch = {});

    Snapshot
    snapshot() const
    {
      return {state, broken.size()};
    }

    void
    restore(const Snapshot &snapshot);

    /// For reading a checkpoint: breaks a bond as seen from one end, if it is intact.
    void
    break_bond(const unsigned int point, const std::size_t entry)
    {
      if (table.coefficients[entry] > 0)
        table.toggle(point, entry);
    }

    /// Takes the supports that a state from a checkpoint was in equilibrium with.
    void
    resume(const LoadCase &current);

    /// Makes all earlier snapshots invalid, and frees their memory.
    void
    commit()
    {
      broken.clear();
    }

    /// Breaks the bonds that the last runaway had torn. For a picture; no solve may follow.
    void
    break_torn_bonds();

    /// The largest rho that the last advance() from rest would reach if bonds were linear.
    double linear_strain = 0;

    BodyState state;
    Network   network;
    Newton    newton;

  private:
    /// Sets `change` to the estimated change of u, if the load went all the way to the target.
    /// Returns the ratio of this change of the load to the last, if the estimate continues that;
    /// else 0.
    double
    predict(const LoadCase &target, const Field &force_change);

    /// The factor by which the coming change of the load is a multiple of a given one, if it is.
    std::optional<double>
    ratio_to(const Field &force_change, const Field &motion, const Field &force) const;

    /// Solves and breaks, from the predicted state.
    Newton::Outcome
    settle(const Field &force_change, bool at_target, const Watch &watch);

    /// Freezes loose pieces. Returns false if one is loaded.
    bool
    examine_pieces();

    void
    update_free_components();

    BondTable    &table;
    const BondLaw law;
    const Scheme  scheme;

    Field                   supports, change, strains;
    std::optional<Field>    torn;
    std::vector<BrokenBond> broken;
  };
} // namespace perideal::internal
