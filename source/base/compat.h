#pragma once

#include <deal.II/base/data_out_base.h>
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

  /// Quick compression, and no date, so that equal results are equal files.
  inline dealii::DataOutBase::VtkFlags
  vtu_flags()
  {
    dealii::DataOutBase::VtkFlags flags;
    flags.print_date_and_time = false;
#if DEAL_II_VERSION_GTE(9, 5, 0)
    flags.compression_level = dealii::DataOutBase::CompressionLevel::best_speed;
#else
    flags.compression_level = dealii::DataOutBase::VtkFlags::best_speed;
#endif
    return flags;
  }
} // namespace perideal::internal
