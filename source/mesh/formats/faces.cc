#include "mesh/formats/faces.h"

namespace perideal::internal
{
  unsigned int
  n_faces(const Shape shape)
  {
    return std::array<unsigned int, 6>{{0, 2, 3, 4, 4, 6}}[static_cast<int>(shape)];
  }

  Element
  face_of(const Element &cell, const unsigned int face)
  {
    static constexpr unsigned int of_tetrahedron[4][3] = {{0, 1, 2},
                                                          {0, 3, 1},
                                                          {1, 3, 2},
                                                          {2, 3, 0}};
    static constexpr unsigned int of_hexahedron[6][4]  = {
       {0, 1, 2, 3}, {4, 7, 6, 5}, {0, 4, 5, 1}, {1, 5, 6, 2}, {2, 6, 7, 3}, {3, 7, 4, 0}};

    const auto &v = cell.vertices;
    if (cell.shape == Shape::tetrahedron)
      {
        const auto &f = of_tetrahedron[face];
        return {Shape::triangle, {{v[f[0]], v[f[1]], v[f[2]]}}};
      }
    if (cell.shape == Shape::hexahedron)
      {
        const auto &f = of_hexahedron[face];
        return {Shape::quadrilateral, {{v[f[0]], v[f[1]], v[f[2]], v[f[3]]}}};
      }
    if (cell.shape == Shape::line)
      return {Shape::point, {{v[face]}}};
    return {Shape::line, {{v[face], v[face + 1 == n_vertices(cell.shape) ? 0 : face + 1]}}};
  }
} // namespace perideal::internal
