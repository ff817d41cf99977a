#pragma once

#include "base/dense.h"
#include "mechanics/subdomain.h"

namespace perideal::internal
{
  /// What belongs to fixtures, and is not stored in the body.
  struct OuterEnergy
  {
    /// That of their springs, and the work of the forces on them.
    double springs = 0, work = 0;
  };

  /// What one evaluation of the energy reads and writes.
  struct Evaluation
  {
    Field &u;
    /// The tangent is moved this fraction of the way to the secant.
    double blend;
    /// For each local point, the part of the energy of a pair that its partner counts: 1/2, or 1
    /// if it is outside the subdomain. Null if all are inside.
    const Field *shares;
    Field       &gradient;
    /// A term that cannot be evaluated says why.
    const char *failure = nullptr;
    OuterEnergy outer   = {};
  };

  /// A change of the unknowns from @p u, and perhaps one of the eigenstrain.
  struct Change
  {
    const Field &u, &step, *eigenstrain_step;
  };

  /// Which tangent is meant.
  enum class Stiffness
  {
    /// That of the last evaluation.
    exact,
    /// The same, made positive for a preconditioner; see stabilized().
    stabilized,
    /// That of the body at rest, with its broken bonds too.
    rest
  };

  /// A softening spring counts in preconditioners with a share of the size of its tangent. That is
  /// positive, and still tells how far the spring can move.
  constexpr double softening_share = 0.25;

  inline double
  stabilized(const double tangent)
  {
    return std::max(tangent, -softening_share * tangent);
  }

  /// One point's row of the tangent. Apart from `grounds`, it acts on differences u_j - u_i, and so
  /// needs no diagonal.
  struct TangentRow
  {
    /// Adds -tangent t (t . (u_j - u_i)) to the gradient. For a displacement, t = x_j - x_i.
    struct Spring
    {
      /// Leaves it unset, so that making room for a row costs nothing.
      Spring() // NOLINT(modernize-use-equals-default)
      {
      }

      unsigned int neighbor;
      /// Whether it has kept so much of its stiffness that both ends move together.
      bool   is_strong;
      double tangent;
    };

    /// Adds matrix (u_j - u_i).
    struct Block
    {
      unsigned int neighbor;
      bool         is_strong;
      Square<3>    matrix;
    };

    /// Adds tangent direction (direction . u_i).
    struct Ground
    {
      Vec    direction;
      double tangent;
    };

    /// Appends one spring for each bond of an owned point, with the tangent @p unit times
    /// `tangents[entry]`. It is strong if that is a fifth of its coefficient times @p at_rest.
    void
    add_springs(const BondTable  &table,
                unsigned int      point,
                const float      *tangents,
                double            unit,
                const BondValues &at_rest);

    /// Calls visit(neighbor, is_strong).
    template <typename Visitor>
    void
    for_each_neighbor(const Visitor &visit) const
    {
      for (const Block &block : blocks)
        visit(block.neighbor, block.is_strong);
      for (const Spring &spring : springs)
        visit(spring.neighbor, spring.is_strong);
    }

    std::vector<Spring> springs;
    std::vector<Block>  blocks;
    std::vector<Ground> grounds;
  };

  /// How far from a point that moves a term's forces change.
  enum class Reach
  {
    neighbors,
    second_neighbors,
    everywhere
  };

  /**
   * One part of the potential energy: the bonds, the finite elements, a held opening.
   *
   * A function that takes a Chunk reads the halo of its input, and adds only to the chunk's points;
   * chunks are worked on by several threads. One that takes a Subdomain is collective.
   *
   * The tangent is that of the last evaluation. Its *near* part joins neighbours, and is what
   * preconditioners and matrices are made from. Its *far* part is only ever multiplied with.
   */
  class EnergyTerm
  {
  public:
    virtual ~EnergyTerm() = default;

    /// Does what must come before add_gradient(). Returns any energy that belongs to no chunk.
    virtual double
    prepare(const Subdomain &, Evaluation &)
    {
      return 0;
    }

    /// Returns the chunk's energy, and keeps the tangent.
    virtual double
    add_gradient(const Chunk &chunk, const Evaluation &evaluation) = 0;

    /// Adds the near part times @p v. With @p far_follows, add_far_product() is called next.
    virtual void
    add_product(const Chunk &, const Field & /*v*/, Field & /*out*/, bool /*far_follows*/) const
    {
    }

    /// Only if reach() goes beyond the neighbours.
    virtual void
    add_far_product(const Subdomain &, const Field & /*v*/, Field & /*out*/) const
    {
    }

    /// Adds each point's diagonal block of the near part: its lower triangle, by rows.
    virtual void
    add_diagonal(const Chunk &, Stiffness, Field & /*blocks*/) const
    {
    }

    /// Appends to an owned point's row of the near part.
    virtual void
    add_row(unsigned int /*point*/, TangentRow &) const
    {
    }

    virtual Reach
    reach() const
    {
      return Reach::neighbors;
    }

    /// The length of a change, in units of one that is too short to pass a barrier unseen.
    virtual double
    step_length(const Chunk &, const Change &) const
    {
      return 0;
    }

    /// A step with no component above this has a step_length() below 1.
    virtual double
    harmless_step() const
    {
      return HUGE_VAL;
    }

    /// Shortens a @p step on the points that it would drive far into a stiff obstacle.
    virtual void
    deflect(const Subdomain &, const Field & /*free*/, Field & /*step*/) const
    {
    }

    /// Whether deflect() and outer_force() may do anything. It is the same on all ranks.
    virtual bool
    holds_from_outside() const
    {
      return false;
    }

    /// Motions that the near part resists strongly, and the far part lets go again.
    virtual std::vector<Field>
    released_motions() const
    {
      return {};
    }

    /// Whether the near part has changed so much since this last said so that a preconditioner
    /// should be made anew. It is the same on all ranks.
    virtual bool
    has_changed_much()
    {
      return false;
    }

    /// Of the forces with which it holds this rank's points from outside: the largest, and how much
    /// rounding may be in one, if no component of u is above @p size.
    virtual std::array<double, 2>
    outer_force(double /*size*/) const
    {
      return {};
    }

    /// The strain without stress, on the local points. It stays valid until the next call.
    virtual void
    set_eigenstrain(const Field &)
    {
    }

    /// Drops whatever it keeps from earlier evaluations to speed up the next.
    virtual void
    forget()
    {
    }

    /// Declares whatever must be taken back with a step, and be in a checkpoint.
    virtual void
    declare_state(class StateRegistry &)
    {
    }
  };
} // namespace perideal::internal
