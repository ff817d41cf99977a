#pragma once

#include <perideal/base/field.h>

#include <mpi.h>

#include <vector>

namespace perideal::internal
{
  /**
   * A stiff spring that holds an opening c . u at a goal. It makes states stable that the load
   * alone cannot hold, as the control loop of a testing machine does; where its force vanishes,
   * the body is in equilibrium without it.
   */
  class Tether
  {
  public:
    /// @p direction is c on the @p n_owned points, and not zero on all ranks. Collective.
    Tether(const Field &direction,
           const Field &rest_compliance,
           unsigned int n_owned,
           MPI_Comm     communicator);

    /// c . u. Collective.
    double
    opening(const Field &u) const;

    /// The largest nodal force with which it pulls. Collective.
    double
    pull(const Field &u) const
    {
      return stiffness * largest * (opening(u) - goal);
    }

    /**
     * Adds its force for a given @p stretch to the points whose @p share is below 1, times @p mask
     * if there is one. Returns twice its energy.
     */
    double
    add_force(double stretch, const Field &share, const Field *mask, Field &out) const;

    /// The largest entry of c.
    double
    size() const
    {
      return largest;
    }

    double goal = 0;

  private:
    struct Term
    {
      unsigned int point, component;
      double       weight;
    };

    std::vector<Term> terms;
    double            stiffness = 0, largest = 0;
    MPI_Comm          communicator;
  };
} // namespace perideal::internal
