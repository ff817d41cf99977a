#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace perideal
{
  enum class Shape : std::uint8_t
  {
    point,
    line,
    triangle,
    quadrilateral,
    tetrahedron,
    hexahedron
  };

  constexpr unsigned int
  n_vertices(const Shape shape)
  {
    return std::array<unsigned int, 6>{{1, 2, 3, 4, 4, 8}}[static_cast<int>(shape)];
  }

  constexpr int
  dimension_of(const Shape shape)
  {
    return std::array<int, 6>{{0, 1, 2, 2, 3, 3}}[static_cast<int>(shape)];
  }

  /// A first-order element. Its vertices are in the order of Gmsh and VTK: round a face.
  struct Element
  {
    Shape                       shape = Shape::point;
    std::array<unsigned int, 8> vertices{};
  };

  /// A mesh as a file holds it: whole, on one rank, and free of deal.II.
  struct MeshData
  {
    /// In 2D, z is zero.
    std::vector<std::array<double, 3>> vertices;

    /// The body: elements of the problem's dimension, positively oriented, using every vertex.
    /// Empty for a point cloud.
    std::vector<Element> cells;

    /// For a point cloud only: the volume of each vertex.
    std::vector<double> volumes;

    /// Named parts of the mesh, of any dimension. A node set holds elements of Shape::point.
    std::map<std::string, std::vector<Element>> sets;

    /// Other names for sets, such as the number of a named physical group: alias -> name.
    std::map<std::string, std::string> aliases;

    /// Sentences for the log on what was found and mended: a slit, inverted cells, and so on.
    std::vector<std::string> notes;

    /// The same on what may make the body another than the one meant.
    std::vector<std::string> warnings = {};

    /// For each edge on a curve or a curved surface, with its lower vertex first: the way from its
    /// middle to the curve. A Mesher puts new vertices on the arcs through those places.
    std::map<std::array<unsigned int, 2>, std::array<double, 3>> bulges = {};
  };
} // namespace perideal
