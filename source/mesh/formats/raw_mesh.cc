#include <perideal/base/errors.h>

#include "base/text.h"
#include "mesh/formats/raw_mesh.h"

#include <algorithm>
#include <cmath>

namespace perideal::internal
{
  namespace
  {
    std::string
    too_many(const char *what)
    {
      return concat("the mesh has more than ",
                    max_mesh_items,
                    ' ',
                    what,
                    ", which is the limit. Use a coarser mesh.");
    }
  } // namespace

  RawMesh::RawMesh(const std::string &path)
    : files{path}
  {
  }

  void
  RawMesh::fail(const Place place, const std::string &message) const
  {
    throw InputError(
      concat(files[place.file], place.line > 0 ? concat(':', place.line) : "", ": ", message));
  }

  void
  RawMesh::add_vertex(const Position &position, const Place place)
  {
    if (vertices.size() >= max_mesh_items)
      fail(place, too_many("nodes"));
    for (const double x : position)
      if (!std::isfinite(x))
        fail(place, "a coordinate of a node is not a finite number. Export the mesh again.");
    vertices.push_back(position);
  }

  void
  RawMesh::add_element(const Element &element, const Place place)
  {
    if (elements.size() >= max_mesh_items)
      fail(place, too_many("elements"));
    elements.push_back(element);
    places.push_back(place);
  }

  void
  RawMesh::count_set_members(const std::size_t n, const Place place)
  {
    if (n > max_mesh_items - n_set_members)
      fail(place, too_many("members in its sets"));
    n_set_members += n;
  }

  Element
  point_element(const unsigned int vertex)
  {
    return {Shape::point, {{vertex}}};
  }

  int
  highest_dimension(const std::vector<Element> &elements)
  {
    int dim = 0;
    for (const Element &element : elements)
      dim = std::max(dim, dimension_of(element.shape));
    return dim;
  }

  std::string
  unsupported_element(const std::string &type)
  {
    return "elements of type " + type +
           " are not supported. Mesh the body with triangles and quadrilaterals, with tetrahedra, "
           "or with hexahedra: no wedges, pyramids or polyhedra.";
  }

  void
  add_groups(Groups &&groups, RawMesh &mesh)
  {
    std::map<std::int64_t, unsigned int> n_kinds;
    for (const auto &entry : groups)
      ++n_kinds[entry.first.second];

    const int dim = highest_dimension(mesh.elements);
    for (auto &[key, group] : groups)
      {
        const std::string number = std::to_string(key.second);
        const std::string full   = key.first + '_' + number;
        const std::string brief  = n_kinds[key.second] == 1 ? number : full;
        const std::string name   = group.name.empty() ? full : group.name;
        const SetKind     kind   = group.kind.value_or(
          highest_dimension(group.elements) == dim ? SetKind::elements : SetKind::faces);

        std::vector<Element> &set = mesh.sets[{name, kind}];
        set.insert(set.end(), group.elements.begin(), group.elements.end());
        group.elements             = std::vector<Element>();
        mesh.aliases[{full, kind}] = mesh.aliases[{brief, kind}] = name;
      }
  }
} // namespace perideal::internal
