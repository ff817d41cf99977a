#include "mesh/formats/exodus.h"
#include "base/text.h"
#include "mesh/formats/binary_numbers.h"
#include "mesh/formats/cell_geometry.h"
#include "mesh/formats/faces.h"
#include "mesh/formats/netcdf_file.h"
#include "mesh/formats/scanner.h"

#include <set>

namespace perideal::internal
{
  namespace
  {
    bool
    describes_mesh(const std::string_view name)
    {
      static constexpr std::array starts = {
        "coord", "connect", "attrib", "eb_", "ns_", "ss_", "node_ns", "elem_ss", "side_ss"};
      return std::any_of(starts.begin(), starts.end(), [&](const char *start) {
        return starts_with(name, start);
      });
    }

    std::string
    until_null(const std::string_view text)
    {
      return decode_text(trim(text.substr(0, text.find('\0'))));
    }

    class ExodusReader
    {
    public:
      ExodusReader(NetcdfVariables content, RawMesh &result)
        : variables(std::move(content))
        , mesh(result)
      {
      }

      void
      read()
      {
        read_coordinates();
        // The words are those by which Peridigm and other users of Exodus name the parts.
        read_groups("eb", "block", SetKind::elements, &ExodusReader::read_block);
        read_groups("ns", "nodelist", SetKind::nodes, &ExodusReader::read_node_set);
        read_groups("ss", "surface", SetKind::faces, &ExodusReader::read_side_set);
        add_groups(std::move(groups), mesh);

        const bool only_spheres =
          std::all_of(mesh.elements.begin(), mesh.elements.end(), [](const Element &e) {
            return e.shape == Shape::point;
          });
        if (!only_spheres)
          mesh.volumes.clear();
        else if (mesh.volumes.empty() || !std::all_of(mesh.volumes.begin(),
                                                      mesh.volumes.end(),
                                                      [](const double v) { return v > 0; }))
          mesh.fail({},
                    "the mesh has no cells, and not every node is a sphere with a positive volume "
                    "as its second attribute. Export the mesh again.");
      }

    private:
      void
      require(const bool condition, const char *cause) const
      {
        if (!condition)
          mesh.fail({}, concat(cause, ". The file is damaged or not Exodus II: export it again."));
      }

      /// @p number counts from one.
      std::size_t
      index(const double number, const std::size_t size, const char *cause) const
      {
        const std::size_t result = index_below(number - 1, size).value_or(size);
        require(result < size, cause);
        return result;
      }

      void
      read_coordinates()
      {
        // Older files hold all axes in one variable, one after the other.
        std::vector<double> &x = variables["coord"].numbers;
        std::size_t          n = variables["coord"].row_length;
        if (x.empty())
          {
            n = variables["coordx"].numbers.size();
            for (const char *axis : {"coordx", "coordy", "coordz"})
              x.insert(x.end(), variables[axis].numbers.begin(), variables[axis].numbers.end());
          }
        require(n > 0 && (x.size() == 2 * n || x.size() == 3 * n),
                "there are not two or three coordinates for each node");
        in_space = x.size() == 3 * n;
        for (std::size_t i = 0; i < n; ++i)
          mesh.add_vertex({{x[i], x[n + i], in_space ? x[2 * n + i] : 0}}, {});
      }

      void
      read_groups(const std::string &prefix,
                  const std::string &word,
                  const SetKind      kind,
                  void (ExodusReader::*read_members)(const std::string &, Group &))
      {
        const std::vector<double> &ids   = variables[prefix + "_prop1"].numbers;
        const NetcdfVariable      &names = variables[prefix + "_names"];
        for (std::size_t i = 0; i < ids.size(); ++i)
          {
            const auto id = whole_number(ids[i]);
            require(id.has_value(), "the number of a block or set is not an integer");
            Group &group = groups[{word, id.value_or(0)}];
            group.kind   = kind;
            if (const std::size_t begin = saturated_product(i, names.row_length);
                begin < names.text.size())
              group.name = until_null(std::string_view(names.text).substr(begin, names.row_length));
            (this->*read_members)(std::to_string(i + 1), group);
          }
      }

      unsigned int
      node_of(const NetcdfVariable &block, const std::size_t position) const
      {
        return index(block.numbers[position],
                     mesh.vertices.size(),
                     "an element uses a node that does not exist");
      }

      /// In a plane, SHELL3 is a triangle to some programs, and a line with a middle node to
      /// others.
      bool
      has_middle_nodes(const NetcdfVariable &block) const
      {
        for (std::size_t first = 0; first < block.numbers.size(); first += 3)
          {
            const auto node = [&](const std::size_t v) {
              return mesh.vertices[node_of(block, first + v)];
            };
            // For an arc of a quarter circle the ratio is 1.08.
            if (distance(node(0), node(2)) + distance(node(2), node(1)) >
                1.1 * distance(node(0), node(1)))
              return false;
          }
        return true;
      }

      /// Whether the first two sides of the elements of a surface are their top and bottom.
      bool
      has_sides_of_shell(const std::string &type) const
      {
        if (!starts_with(type, "tri") || in_space)
          return !starts_with(type, "qua");
        if (!starts_with(type, "trish"))
          return false;
        // In a plane, the Exodus library numbers the edges of a TRISHELL from 1 and others from 3.
        std::set<std::int64_t> sides;
        for (const auto &[name, variable] : variables)
          if (starts_with(name, "side_ss"))
            for (const double side : variable.numbers)
              sides.insert(whole_number(side).value_or(0));
        return sides.count(4) + sides.count(5) > 0 || sides.count(1) + sides.count(2) == 0;
      }

      Shape
      shape_of(const std::string &type, const NetcdfVariable &block) const
      {
        const std::size_t                         n_nodes = block.row_length;
        static const std::map<std::string, Shape> shapes  = {{"sph", Shape::point},
                                                             {"cir", Shape::point},
                                                             {"bar", Shape::line},
                                                             {"bea", Shape::line},
                                                             {"tru", Shape::line},
                                                             {"edg", Shape::line},
                                                             {"tri", Shape::triangle},
                                                             {"qua", Shape::quadrilateral},
                                                             {"she", Shape::quadrilateral},
                                                             {"tet", Shape::tetrahedron},
                                                             {"hex", Shape::hexahedron}};
        const auto                                found   = shapes.find(type.substr(0, 3));
        if (found == shapes.end())
          mesh.fail({}, unsupported_element(quote(type)));
        if (found->first == "she" && (n_nodes == 2 || n_nodes == 3 || n_nodes == 6))
          return n_nodes == 2 || (n_nodes == 3 && !in_space && has_middle_nodes(block)) ?
                   Shape::line :
                   Shape::triangle;
        require(n_nodes >= n_vertices(found->second), "the elements of a block have too few nodes");
        return found->second;
      }

      void
      read_block(const std::string &suffix, Group &group)
      {
        const NetcdfVariable &block = variables["connect" + suffix];
        if (block.numbers.empty())
          return;
        const std::string type = lower(until_null(block.element_type));
        Element           element{shape_of(type, block), {}};
        const bool        shell = dimension_of(element.shape) == 2 && has_sides_of_shell(type);
        for (std::size_t first = 0; first < block.numbers.size(); first += block.row_length)
          {
            for (unsigned int v = 0; v < n_vertices(element.shape); ++v)
              element.vertices[v] = node_of(block, first + v);
            mesh.add_element(element, {});
            group.elements.push_back(element);
            is_shell.push_back(shell);
          }

        // Peridigm's spheres have the attributes radius and volume.
        const NetcdfVariable &attributes = variables["attrib" + suffix];
        if (element.shape == Shape::point && attributes.row_length >= 2 &&
            attributes.numbers.size() / attributes.row_length == group.elements.size())
          {
            mesh.volumes.resize(mesh.vertices.size());
            for (std::size_t e = 0; e < group.elements.size(); ++e)
              mesh.volumes[group.elements[e].vertices[0]] =
                attributes.numbers[e * attributes.row_length + 1];
          }
      }

      void
      read_node_set(const std::string &suffix, Group &group)
      {
        for (const double node : variables["node_ns" + suffix].numbers)
          group.elements.push_back(point_element(
            index(node, mesh.vertices.size(), "a node set holds a node that does not exist")));
      }

      Element
      side_of(const std::size_t cell, const double side) const
      {
        const Element    &element = mesh.elements[cell];
        const std::size_t n_flat  = is_shell[cell] ? 2 : 0;
        const std::size_t s       = index(side,
                                    n_flat + n_faces(element.shape),
                                    "a side set holds a side that does not exist");
        if (s < n_flat || element.shape == Shape::line)
          return element;
        if (element.shape == Shape::tetrahedron)
          return face_of(element, (s + 1) % 4);
        if (element.shape == Shape::hexahedron)
          return face_of(element, (s + 2) % 6);
        return face_of(element, s - n_flat);
      }

      void
      read_side_set(const std::string &suffix, Group &group)
      {
        const std::vector<double> &cells = variables["elem_ss" + suffix].numbers;
        const std::vector<double> &sides = variables["side_ss" + suffix].numbers;
        require(cells.size() == sides.size(), "a side set has not one side for each element");
        for (std::size_t i = 0; i < cells.size(); ++i)
          group.elements.push_back(side_of(index(cells[i],
                                                 mesh.elements.size(),
                                                 "a side set holds an element that does not exist"),
                                           sides[i]));
      }

      NetcdfVariables   variables;
      RawMesh          &mesh;
      Groups            groups;
      bool              in_space = false;
      std::vector<bool> is_shell;
    };
  } // namespace

  RawMesh
  read_exodus(const std::string &path, const std::string_view bytes)
  {
    RawMesh mesh(path);
    ExodusReader(starts_with(bytes, "CDF") ? read_classic_netcdf(bytes, describes_mesh, mesh) :
                                             read_netcdf_4(bytes.size(), describes_mesh, mesh),
                 mesh)
      .read();
    return mesh;
  }
} // namespace perideal::internal
