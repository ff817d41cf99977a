#include <perideal/base/errors.h>
#include <perideal/base/geometry.h>

#include "mesh/even_cells.h"
#include "mesh/triangulations.h"

#include <deal.II/base/exceptions.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold.h>

namespace perideal::internal
{
  namespace
  {
    template <int dim>
    class CurvedManifold : public dealii::FlatManifold<dim>
    {
    public:
      explicit CurvedManifold(CurvedFaces curves)
        : curves(std::move(curves))
      {
      }

      std::unique_ptr<dealii::Manifold<dim>>
      clone() const override
      {
        return std::make_unique<CurvedManifold>(curves);
      }

      dealii::Point<dim>
      project_to_manifold(const dealii::ArrayView<const dealii::Point<dim>> &points,
                          const dealii::Point<dim>                          &flat) const override
      {
        std::vector<Vec> parents;
        for (const dealii::Point<dim> &point : points)
          parents.push_back(to_vec<dim>(point));
        return from_vec<dealii::Point<dim>>(curves.between(parents, to_vec<dim>(flat)));
      }

    private:
      const CurvedFaces curves;
    };
  } // namespace

  template <int dim>
  void
  create_cells(const MeshData             &data,
               const CurvedFaces          &curves,
               dealii::Triangulation<dim> &triangulation)
  {
    std::vector<dealii::Point<dim>> vertices;
    for (const auto &x : data.vertices)
      vertices.push_back(from_vec<dealii::Point<dim>>({x}));

    std::vector<dealii::CellData<dim>> cells;
    bool                               only_cubes = true;
    for (const Element &element : data.cells)
      {
        // deal.II numbers a cube's vertices by rows, not round its faces.
        const unsigned int     n    = n_vertices(element.shape);
        dealii::CellData<dim> &cell = cells.emplace_back(n);
        for (unsigned int v = 0; v < n; ++v)
          cell.vertices[v] = element.vertices[n == dim + 1 ? v : v ^ (v >> 1 & 1)];
        only_cubes = only_cubes && n != dim + 1;
      }
    try
      {
        if (only_cubes)
          dealii::GridTools::consistently_order_cells(cells);
      }
    catch (const dealii::ExceptionBase &)
      {
        // Some meshes of hexahedra have no such order. Linear elements do without it.
      }
    try
      {
        triangulation.create_triangulation(vertices, cells, {});
      }
    catch (const dealii::ExceptionBase &)
      {
        throw InputError("The cells of the mesh do not fit together: some overlap, or more than "
                         "two share a face. Make the mesh again.");
      }
    if (!curves.empty())
      {
        triangulation.set_all_manifold_ids(1);
        triangulation.set_manifold(1, CurvedManifold<dim>(curves));
      }
  }

  template <int dim>
  void
  create_refined_cells(const MeshData             &data,
                       const CurvedFaces          &curves,
                       const unsigned int          times,
                       dealii::Triangulation<dim> &triangulation)
  {
    // deal.II 9.4 loses cells when it refines triangles and quadrilaterals together.
    const bool mixed = std::any_of(data.cells.begin(), data.cells.end(), [&](const Element &cell) {
      return cell.shape != data.cells[0].shape;
    });
    if (mixed && times > 0)
      return create_refined_cells(quartered(data, curves), curves, times - 1, triangulation);
    create_cells(data, curves, triangulation);
    triangulation.refine_global(times);
  }

  template <int dim>
  unsigned int
  create_coarse_box(const dealii::Point<dim>            &low,
                    const dealii::Point<dim>            &high,
                    const std::array<unsigned int, dim> &n_cells,
                    dealii::Triangulation<dim>          &triangulation)
  {
    // Every rank holds the coarse mesh, so make it as coarse as the numbers of cells allow.
    std::vector<unsigned int> coarse(n_cells.begin(), n_cells.end());
    unsigned int              refinements = 0;
    for (; std::all_of(coarse.begin(),
                       coarse.end(),
                       [](const unsigned int n) { return n > 0 && n % 2 == 0; });
         ++refinements)
      for (unsigned int &n : coarse)
        n /= 2;

    dealii::GridGenerator::subdivided_hyper_rectangle(triangulation, coarse, low, high);
    return refinements;
  }

  template void
  create_cells(const MeshData &, const CurvedFaces &, dealii::Triangulation<2> &);
  template void
  create_refined_cells(const MeshData &,
                       const CurvedFaces &,
                       unsigned int,
                       dealii::Triangulation<2> &);
  template unsigned int
  create_coarse_box<2>(const dealii::Point<2> &,
                       const dealii::Point<2> &,
                       const std::array<unsigned int, 2> &,
                       dealii::Triangulation<2> &);
  template void
  create_cells(const MeshData &, const CurvedFaces &, dealii::Triangulation<3> &);
  template void
  create_refined_cells(const MeshData &,
                       const CurvedFaces &,
                       unsigned int,
                       dealii::Triangulation<3> &);
  template unsigned int
  create_coarse_box<3>(const dealii::Point<3> &,
                       const dealii::Point<3> &,
                       const std::array<unsigned int, 3> &,
                       dealii::Triangulation<3> &);
} // namespace perideal::internal
