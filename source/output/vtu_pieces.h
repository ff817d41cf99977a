#pragma once

#include <perideal/output/vtu_series.h>

#include "output/vtu_file.h"

#include <deal.II/lac/la_parallel_vector.h>

#include <functional>
#include <optional>

namespace perideal::internal
{
  /// One rank's files of a frame.
  struct VtuPieces
  {
    unsigned int n_pieces = 0;
    /// It does not communicate. A rank without pieces gets an empty one, for the names of the
    /// arrays.
    std::function<VtuPiece(unsigned int piece)> make;
  };

  /// Makes the frames of one discretization. They share its cells, and all else that never changes.
  template <int dim>
  class SolutionFrames
  {
  public:
    /// Without a @p dof_handler, each point is a cell. Collective.
    SolutionFrames(const dealii::DoFHandler<dim, dim> *dof_handler, const Bonds<dim> &bonds);

    bool
    belongs_to(const Bonds<dim> &bonds) const
    {
      return data.lock() == bonds.data();
    }

    /// See VtuSeries::rounds. Collective.
    VtuPieces
    next(const Evolution<dim> &evolution, bool rounds);

  private:
    /// Numbers the corners of other ranks after the owned points.
    void
    set_cells(const dealii::DoFHandler<dim, dim> &dof_handler,
              const PointCloud<dim>              &points,
              std::vector<float>                 &coordinates);

    /// Adds the values of those corners to the @p values of the owned points. Collective.
    VtuArray
    array_of(const char *name, unsigned int n_components, std::vector<float> values);

    std::weak_ptr<const BondData> data;
    std::optional<VtuPiece>       lasting;
    /// It has the first degree of freedom of each owned point at `places`, and its ghosts are the
    /// corners of other ranks. On one rank, it is not needed.
    std::optional<dealii::LinearAlgebra::distributed::Vector<float>> carrier;
    std::vector<unsigned int>                                        places;
  };

  /// As lines with ends of their own, which have the bond's data. @p evolution must outlive them.
  template <int dim>
  VtuPieces
  bond_pieces(const Evolution<dim> &evolution, BondOutput which);
} // namespace perideal::internal
