#pragma once

#include <perideal/base/forward.h>
#include <perideal/mesh/mesh_data.h>

#include <deal.II/base/point.h>

#include <mpi.h>

#include <array>
#include <functional>
#include <memory>

namespace perideal
{
  /**
   * A triangulation, divided among the ranks, with a linear displacement on it. It is a
   * convenience: PointCloud takes any DoFHandler. The constructors are collective.
   */
  template <int dim>
  class Mesh
  {
  public:
    /// The horizon for a cell size. With it, ranks get equal numbers of bonds, not of cells.
    using HorizonOfSpacing = std::function<double(double)>;

    /// A box of quadrilaterals or hexahedra, on p4est.
    Mesh(const dealii::Point<dim>            &low,
         const dealii::Point<dim>            &high,
         const std::array<unsigned int, dim> &cells,
         MPI_Comm                             communicator,
         const HorizonOfSpacing              &horizon = {});

    /// The cells of @p data, which all ranks have, each halved @p refinements times.
    Mesh(const MeshData         &data,
         unsigned int            refinements,
         MPI_Comm                communicator,
         const HorizonOfSpacing &horizon = {});

    /// Takes over a triangulation as it is.
    explicit Mesh(std::unique_ptr<dealii::Triangulation<dim, dim>> triangulation);

    ~Mesh();

    const dealii::Triangulation<dim, dim> &
    triangulation() const
    {
      return *cells;
    }

    const dealii::DoFHandler<dim, dim> &
    dof_handler() const
    {
      return *dofs;
    }

  private:
    void
    distribute_dofs();

    std::unique_ptr<dealii::Triangulation<dim, dim>> cells;
    std::unique_ptr<dealii::DoFHandler<dim, dim>>    dofs;
  };

  /// Reads on rank 0, by calling @p read, and gives all ranks the result or the InputError.
  MeshData
  share_mesh(const std::function<MeshData()> &read, MPI_Comm communicator);
} // namespace perideal
