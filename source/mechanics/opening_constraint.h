#pragma once

#include "mechanics/energy_term.h"

namespace perideal::internal
{
  /**
   * A penalty spring that holds an opening c . u at a goal, with the energy k (c . u - goal)^2 / 2.
   * It makes states stable that the load alone cannot hold, as the control loop of a testing
   * machine does. Where its force vanishes, the body is in equilibrium without it.
   */
  class OpeningConstraint : public EnergyTerm
  {
  public:
    /// @p direction is c on the owned points of @p table, and not zero on all ranks. Collective.
    OpeningConstraint(const Field &direction, const Field &rest_compliance, const BondTable &table);

    /// c . u. Collective.
    double
    opening(const Field &u) const;

    /// The largest nodal force with which it pulls. Collective.
    double
    pull(const Field &u) const
    {
      return stiffness * size * (opening(u) - goal);
    }

    double
    prepare(const Subdomain &, Evaluation &evaluation) override;

    double
    add_gradient(const Chunk &chunk, const Evaluation &evaluation) override;

    void
    add_far_product(const Subdomain &domain, const Field &v, Field &out) const override;

    Reach
    reach() const override
    {
      return Reach::everywhere;
    }

    double goal = 0;
    /// The largest entry of c.
    double size = 0;

  private:
    /// Adds c times @p factor.
    void
    add_direction(const Chunk &chunk, double factor, Field &out) const;

    struct Entry
    {
      unsigned int point, component;
      double       weight;
    };

    /// Of c, in the order of their points.
    std::vector<Entry> entries;
    /// k, and c . u - goal in the last evaluation.
    double   stiffness = 0, excess = 0;
    MPI_Comm communicator;
  };
} // namespace perideal::internal
