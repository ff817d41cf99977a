#pragma once

#include <perideal/base/errors.h>
#include <perideal/base/forward.h>
#include <perideal/mesh/mesh_data.h>
#include <perideal/mesh/size_field.h>

#include <deal.II/base/point.h>

#include <mpi.h>

#include <functional>
#include <memory>

namespace perideal
{
  /// A refined mesh would have more cells than there is room for.
  class MeshTooLarge : public InputError
  {
  public:
    using InputError::InputError;
  };

  /**
   * Makes the meshes of one body for an AdaptiveBody. A mesh depends on the SizeField alone, and
   * not on the number of ranks or on earlier meshes. Where two fields both have bonds, their meshes
   * are the same. All functions are collective.
   */
  template <int dim>
  class Mesher
  {
  public:
    virtual ~Mesher() = default;

    /// For an empty field, this is the mesh as it was given. Throws MeshTooLarge rather than make
    /// more than @p max_cells on all ranks together.
    virtual std::shared_ptr<const dealii::DoFHandler<dim, dim>>
    mesh(const SizeField &sizes, double max_cells) = 0;

    /// The spacing that the cells get if @p wanted is asked for, as far as they all get the same.
    virtual double
    spacing_for(double wanted) = 0;
  };

  /// For a box of equal cells. They are made about as wide as long before they are refined.
  template <int dim>
  std::unique_ptr<Mesher<dim>>
  make_mesher(const dealii::Point<dim>            &low,
              const dealii::Point<dim>            &high,
              const std::array<unsigned int, dim> &cells,
              MPI_Comm                             communicator);

  /**
   * For the cells of @p data, which all ranks have, each halved @p refinements times. Triangles and
   * tetrahedra are bisected, and stay conforming. Quadrilaterals and hexahedra go through p4est,
   * once rows of stretched ones have been split. If that cannot make them even, or if there are
   * triangles too, they are cut into simplices. New vertices follow MeshData::bulges.
   */
  template <int dim>
  std::unique_ptr<Mesher<dim>>
  make_mesher(MeshData data, unsigned int refinements, MPI_Comm communicator);

  /**
   * For your own triangulation of quadrilaterals or hexahedra, which is refined in place. The
   * mesher flags cells, and calls @p execute, once for each level. That must refine the flagged
   * cells and distribute the degrees of freedom again; it can carry your own fields along with a
   * SolutionTransfer. @p dof_handler must outlive the mesher.
   */
  template <int dim>
  std::unique_ptr<Mesher<dim>>
  make_mesher(const dealii::DoFHandler<dim, dim> &dof_handler, std::function<void()> execute);
} // namespace perideal
