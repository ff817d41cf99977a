#pragma once

#include <deal.II/base/index_set.h>
#include <deal.II/lac/affine_constraints.h>

#include <mpi.h>

/// What differs between the supported versions of deal.II.
namespace perideal::internal
{
  inline void
  reinit(dealii::AffineConstraints<double>       &constraints,
         [[maybe_unused]] const dealii::IndexSet &owned,
         const dealii::IndexSet                  &relevant)
  {
    constraints.clear();
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.reinit(owned, relevant);
#else
    constraints.reinit(relevant);
#endif
  }

  inline void
  prescribe(dealii::AffineConstraints<double>    &constraints,
            const dealii::types::global_dof_index dof,
            const double                          value)
  {
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.add_constraint(dof, {}, value);
#else
    constraints.add_line(dof);
    constraints.set_inhomogeneity(dof, value);
#endif
  }

  /// The communicator of a DoFHandler or a Triangulation.
  template <typename Object>
  MPI_Comm
  communicator_of(const Object &object)
  {
#if DEAL_II_VERSION_GTE(9, 7, 0)
    return object.get_mpi_communicator();
#else
    return object.get_communicator();
#endif
  }
} // namespace perideal::internal
