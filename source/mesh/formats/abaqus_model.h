#pragma once

#include "mesh/formats/raw_mesh.h"

#include <optional>
#include <string_view>

/// What an Abaqus input file defines, still by number and name, since it may use a node before
/// defining it. Names are looked up in lower case.
namespace perideal::internal::abaqus
{
  struct ElementType
  {
    /// None for springs, masses, cohesive elements and the like, which are left out.
    std::optional<Shape> shape;
    unsigned int         n_nodes = 0;
  };

  /// The element of this name in lower case, such as "c3d8r", if it is known.
  std::optional<ElementType>
  element_type(std::string_view name);

  /// The element of dimension @p dim with this many nodes, if there is one.
  std::optional<ElementType>
  element_type(int dim, std::int64_t n_nodes);

  struct Cell
  {
    ElementType type;

    /// Where its nodes start in Part::connectivity.
    std::size_t first_node = 0;
    Place       place;
  };

  /// A range of node or element numbers in a set.
  struct Members
  {
    enum Kind
    {
      nodes,
      elements,
      nodes_of_elements,
      faces
    };

    Kind         kind  = nodes;
    std::int64_t first = 0, last = 0, step = 1;
    unsigned int face = 0;

    /// The index of the instance that the numbers refer to; none for the set's own part.
    std::optional<std::size_t> instance;
    Place                      place;
  };

  struct Set
  {
    std::string          name;
    std::vector<Members> members;
  };

  /// A part, an instance of one, or all that lies outside both.
  struct Part
  {
    std::string               name;
    Numbering                 node_numbers, cell_numbers;
    std::vector<Position>     positions;
    std::vector<Cell>         cells;
    std::vector<std::int64_t> connectivity;

    /// Each of the three has its own names.
    std::map<std::string, Set> node_sets, element_sets, surfaces;
  };

  /// Adds the nodes, elements and sets of the instances and of @p top, which lies outside them.
  void
  assemble(const Part &top, const std::vector<Part> &instances, RawMesh &mesh);

  /// Whether each node belongs to an element of the part's highest dimension.
  bool
  uses_every_node(const Part &part);
} // namespace perideal::internal::abaqus
