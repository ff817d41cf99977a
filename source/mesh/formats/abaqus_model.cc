#include "mesh/formats/abaqus_model.h"
#include "base/text.h"
#include "mesh/formats/faces.h"
#include "mesh/formats/scanner.h"

#include <unordered_set>

namespace perideal::internal::abaqus
{
  namespace
  {
    /// A part whose nodes are in the mesh.
    struct PlacedPart
    {
      const Part                         *part;
      std::size_t                         first_vertex;
      std::vector<std::optional<Element>> elements;
    };

    [[noreturn]] void
    fail_undefined(const RawMesh     &mesh,
                   const Place        place,
                   const char        *what,
                   const std::int64_t number)
    {
      mesh.fail(place,
                concat(what,
                       ' ',
                       number,
                       " is used but not defined. Define it, or export the mesh again."));
    }

    PlacedPart
    add_part(const Part &part, RawMesh &mesh)
    {
      PlacedPart placed{&part, mesh.vertices.size(), {}};
      for (const Position &position : part.positions)
        mesh.add_vertex(position, {});
      for (const Cell &cell : part.cells)
        {
          std::optional<Element> &element = placed.elements.emplace_back();
          if (!cell.type.shape)
            continue;
          element = Element{*cell.type.shape, {}};
          for (unsigned int v = 0; v < n_vertices(element->shape); ++v)
            {
              // Only a line has its middle node between the corners.
              const unsigned int corner =
                element->shape == Shape::line ? v * (cell.type.n_nodes - 1) : v;
              const std::int64_t number = part.connectivity[cell.first_node + corner];
              const auto         found  = part.node_numbers.find(number);
              if (found == part.node_numbers.end())
                fail_undefined(mesh, cell.place, "node", number);
              element->vertices[v] = placed.first_vertex + found->second;
            }
          mesh.add_element(*element, cell.place);
        }
      return placed;
    }

    /// A generated range may span gaps in the numbering; a single number must exist.
    std::vector<unsigned int>
    indices_of(const Members &members, const Numbering &numbering, RawMesh &mesh)
    {
      std::vector<unsigned int> indices;
      const std::size_t         n_steps = (members.last - members.first) / members.step;
      mesh.count_set_members(std::min(n_steps + 1, numbering.size()), members.place);
      if (n_steps < numbering.size())
        {
          for (std::size_t i = 0; i <= n_steps; ++i)
            if (const auto found = numbering.find(members.first + i * members.step);
                found != numbering.end())
              indices.push_back(found->second);
        }
      else
        for (const auto &[number, index] : numbering)
          if (number >= members.first && number <= members.last &&
              (number - members.first) % members.step == 0)
            indices.push_back(index);
      if (indices.empty())
        fail_undefined(mesh,
                       members.place,
                       members.kind == Members::nodes ? "node" : "element",
                       members.first);
      std::sort(indices.begin(), indices.end());
      return indices;
    }

    void
    add_members(const Members        &members,
                const PlacedPart     &owner,
                std::vector<Element> &set,
                RawMesh              &mesh)
    {
      if (members.kind == Members::nodes)
        {
          for (const unsigned int node : indices_of(members, owner.part->node_numbers, mesh))
            set.push_back(point_element(owner.first_vertex + node));
          return;
        }
      for (const unsigned int cell : indices_of(members, owner.part->cell_numbers, mesh))
        {
          const std::optional<Element> &element = owner.elements[cell];
          if (!element)
            continue;
          if (members.kind == Members::elements)
            set.push_back(*element);
          else if (members.kind == Members::nodes_of_elements)
            for (unsigned int v = 0; v < n_vertices(element->shape); ++v)
              set.push_back(point_element(element->vertices[v]));
          else if (members.face < n_faces(element->shape))
            set.push_back(face_of(*element, members.face));
          else
            mesh.fail(members.place,
                      concat("an element of this surface has no face ",
                             members.face + 1,
                             ". Correct the face."));
        }
    }

    /// Returns the names of the sets, without the prefix, by their lower case.
    std::map<std::string, std::string>
    add_sets(const PlacedPart              &own,
             const std::string             &prefix,
             const std::vector<PlacedPart> &instances,
             RawMesh                       &mesh)
    {
      std::map<std::string, std::string> names;
      for (const auto &[kind, sets] : {std::pair{SetKind::nodes, &own.part->node_sets},
                                       {SetKind::elements, &own.part->element_sets},
                                       {SetKind::faces, &own.part->surfaces}})
        for (const auto &[key, set] : *sets)
          {
            std::vector<Element> &elements =
              mesh.sets[{prefix + names.emplace(key, set.name).first->second, kind}];
            for (const Members &members : set.members)
              add_members(members,
                          members.instance ? instances.at(*members.instance) : own,
                          elements,
                          mesh);
          }
      return names;
    }
  } // namespace

  std::optional<ElementType>
  element_type(const int dim, const std::int64_t n)
  {
    std::optional<Shape> shape;
    if (dim == 1 && (n == 2 || n == 3))
      shape = Shape::line;
    else if (dim == 2 && (n == 3 || n == 6))
      shape = Shape::triangle;
    else if (dim == 2 && (n == 4 || n == 8 || n == 9))
      shape = Shape::quadrilateral;
    else if (dim == 3 && (n == 4 || n == 10))
      shape = Shape::tetrahedron;
    else if (dim == 3 && (n == 8 || n == 20 || n == 27))
      shape = Shape::hexahedron;
    if (!shape)
      return std::nullopt;
    return ElementType{shape, static_cast<unsigned int>(n)};
  }

  std::optional<ElementType>
  element_type(const std::string_view name)
  {
    for (const char *start :
         {"mass", "rotaryi", "spring", "dashpot", "conn", "coh", "gap", "dcoup", "jointc"})
      if (starts_with(name, start))
        return ElementType{};
    if (name == "stri65")
      return element_type(2, 6);
    // The last digit of a beam's name is its order, not its number of nodes.
    if (name.size() >= 3 && (starts_with(name, "b2") || starts_with(name, "b3")))
      return element_type(1, name[2] == '2' ? 3 : 2);

    // In these families the number of nodes follows, and then letters for the formulation.
    static const std::map<int, std::vector<std::string_view>> families = {
      {1, {"t2d", "t3d", "r2d", "rb2d", "rb3d", "dc1d"}},
      {2, {"cps", "cpe", "cpeg", "dc2d", "ac2d", "m3d", "r3d", "sfm3d", "s", "ds", "stri"}},
      {3, {"c3d", "dc3d", "ac3d", "sc", "css"}}};
    for (const auto &[dim, starts] : families)
      for (const std::string_view start : starts)
        if (starts_with(name, start))
          {
            const std::string_view rest = name.substr(start.size());
            if (const auto n = to_integer(rest.substr(0, rest.find_first_not_of("0123456789"))))
              return element_type(dim, *n);
          }
    return std::nullopt;
  }

  void
  assemble(const Part &top, const std::vector<Part> &instances, RawMesh &mesh)
  {
    std::vector<PlacedPart> placed;
    placed.reserve(instances.size());
    for (const Part &instance : instances)
      placed.push_back(add_part(instance, mesh));
    const auto top_names = add_sets(add_part(top, mesh), "", placed, mesh);

    std::map<std::string, std::vector<std::pair<std::string, std::string>>> short_names;
    for (const PlacedPart &instance : placed)
      {
        const std::string &name = instance.part->name;
        for (const auto &[key, set] : add_sets(instance, name + '.', placed, mesh))
          short_names[key].emplace_back(set, concat(name, '.', set));
        if (top_names.count(lower(name)) == 0)
          for (const std::optional<Element> &element : instance.elements)
            if (element)
              mesh.sets[{name, SetKind::elements}].push_back(*element);
      }
    for (const auto &[key, owners] : short_names)
      if (owners.size() == 1 && top_names.count(key) == 0)
        for (const SetKind kind : {SetKind::nodes, SetKind::faces, SetKind::elements})
          mesh.aliases[{owners[0].first, kind}] = owners[0].second;
  }

  bool
  uses_every_node(const Part &part)
  {
    std::map<int, std::unordered_set<std::int64_t>> used;
    for (const Cell &cell : part.cells)
      if (cell.type.shape)
        {
          const auto first = part.connectivity.begin() + cell.first_node;
          used[dimension_of(*cell.type.shape)].insert(first, first + cell.type.n_nodes);
        }
    return !used.empty() && used.rbegin()->second.size() == part.positions.size();
  }
} // namespace perideal::internal::abaqus
