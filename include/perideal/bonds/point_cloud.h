#pragma once

#include <perideal/base/forward.h>
#include <perideal/base/geometry.h>
#include <perideal/base/lists.h>

#include <deal.II/base/point.h>
#include <deal.II/base/types.h>

#include <mpi.h>

#include <array>
#include <map>
#include <vector>

namespace perideal
{
  namespace internal
  {
    /// What a rank must know of a point, its own or another's, to make its bonds.
    struct Site
    {
      Vec position;
      /// On the surface, a unit vector into the body. It tells the lips of a slit apart.
      Vec                                            inward;
      double                                         volume  = 0;
      double                                         spacing = 0;
      std::array<dealii::types::global_dof_index, 3> dofs{};
      /// The longest side of the box of any of its cells.
      double extent = 0;
    };

    /// A face on the surface of the mesh that touches an owned point.
    struct SurfaceFace
    {
      /// In order round the face.
      std::array<Vec, 4> corners{};
      /// The owned point at each corner, or -1.
      std::array<int, 4> points{};
      int                n_corners = 0;
      /// Outward, of unit length.
      Vec normal;
      /// Its cell, in PointCloud::cells().
      unsigned int cell = 0;
      /// The share of its area that bonds carry; see shift_areas().
      double bond_share = 1;

      /// Normal to the face, either way, and as long as it is large.
      Vec
      area_vector() const;

      struct QuadraturePoint
      {
        Vec position;
        /// The area that each corner gets.
        std::array<double, 4> weights;
      };

      /// There are as many as corners.
      QuadraturePoint
      quadrature_point(int q) const;

      /// The face as one segment, one triangle or two triangles.
      std::vector<Simplex>
      simplices() const;
    };
  } // namespace internal

  /**
   * The points that this rank owns: the mesh vertices whose degrees of freedom it owns. A point's
   * volume is the integral of its linear shape function, so the volumes add up to the body's.
   */
  template <int dim>
  class PointCloud
  {
  public:
    /**
     * The displacement is the @p dim components of the finite element from @p first_component on,
     * and must be linear. @p thickness is that of a 2D body. Collective.
     */
    explicit PointCloud(const dealii::DoFHandler<dim, dim> &dof_handler,
                        double                              thickness       = 1,
                        unsigned int                        first_component = 0);

    /**
     * Points without a mesh, which all ranks pass and then divide among themselves. They have no
     * surface. In 2D a volume is an area. Collective.
     */
    PointCloud(const std::vector<dealii::Point<dim>> &positions,
               const std::vector<double>             &volumes,
               MPI_Comm                               communicator,
               double                                 thickness = 1);

    /// The number of owned points.
    unsigned int
    size() const
    {
      return owned.size();
    }

    dealii::Point<dim>
    position(const unsigned int point) const
    {
      return internal::from_vec<dealii::Point<dim>>(owned[point].position);
    }

    double
    volume(const unsigned int point) const
    {
      return owned[point].volume;
    }

    /// The edge of a regular cell as large as those round a point.
    double
    spacing(const unsigned int point) const
    {
      return owned[point].spacing;
    }

    /// The smallest on all ranks.
    double
    finest_spacing() const
    {
      return finest;
    }

    dealii::types::global_dof_index
    dof(const unsigned int point, const unsigned int component) const
    {
      return owned[point].dofs[component];
    }

    /// The index of a point's vertex in the triangulation, or in the list of positions.
    unsigned int
    vertex(const unsigned int point) const
    {
      return vertices[point];
    }

    std::size_t
    n_global_points() const
    {
      return n_points;
    }

    dealii::types::global_dof_index
    n_global_dofs() const
    {
      return n_dofs;
    }

    double
    total_volume() const
    {
      return body_volume;
    }

    /// 1 in 3D.
    double
    thickness() const
    {
      return depth;
    }

    MPI_Comm
    communicator() const
    {
      return comm;
    }

    /// @cond INTERNAL
    const std::vector<internal::Site> &
    sites() const
    {
      return owned;
    }

    unsigned int
    first_component() const
    {
      return first;
    }

    /// N_i, the integral of the gradient of each point's shape function.
    const std::vector<internal::Vec> &
    areas() const
    {
      return area_vectors;
    }

    const std::vector<internal::SurfaceFace> &
    surface() const
    {
      return faces;
    }

    /// The nodes of the cells round the owned points; see CellCorners. Node size() + k is another
    /// rank's point, whose first degree of freedom is foreign_corners()[k].
    const internal::Lists &
    cells() const
    {
      return cell_corners;
    }

    const std::vector<dealii::types::global_dof_index> &
    foreign_corners() const
    {
      return foreign_dofs;
    }

    /// CellCorners::lifts of those cells() that have hanging nodes.
    const std::map<unsigned int, std::vector<internal::Vec>> &
    lifts() const
    {
      return cell_lifts;
    }

    /// Of the whole body.
    const internal::Box &
    bounding_box() const
    {
      return box;
    }
    /// @endcond

  private:
    /// At a hanging node, the cells' own shape functions do not fit together, so N_i is taken
    /// from the surface.
    void
    take_areas_from_surface();

    /// Hanging nodes are listed as other ranks' points at first. This finds the owned ones.
    void
    claim_hanging_nodes(const std::map<unsigned int, double> &extent_of_cell);

    /// Puts the points in the order that the kernels like, and forms the global sums.
    void
    finalize();

    MPI_Comm                                           comm;
    double                                             depth;
    unsigned int                                       first = 0;
    dealii::types::global_dof_index                    n_dofs;
    std::size_t                                        n_points    = 0;
    double                                             body_volume = 0, finest = internal::Box::far;
    internal::Box                                      box;
    std::vector<internal::Site>                        owned;
    std::vector<internal::Vec>                         area_vectors;
    std::vector<internal::SurfaceFace>                 faces;
    std::vector<unsigned int>                          vertices;
    internal::Lists                                    cell_corners;
    std::vector<dealii::types::global_dof_index>       foreign_dofs;
    std::map<unsigned int, std::vector<internal::Vec>> cell_lifts;
  };
} // namespace perideal
