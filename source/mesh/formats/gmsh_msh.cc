// Gmsh's own reader is not used: it allocates what a header asks for, and runs a file that it
// does not recognise as a script.

#include "base/text.h"
#include "mesh/formats/gmsh.h"
#include "mesh/formats/scanner.h"

namespace perideal::internal
{
  namespace
  {
    class MshReader
    {
    public:
      MshReader(const std::string_view content, RawMesh &result)
        : mesh(result)
        , in(content, result)
      {
      }

      void
      read()
      {
        bool has_elements = false;
        while (!in.at_end())
          {
            const std::string_view start = in.word("a section");
            if (start[0] != '$')
              in.fail_expected("a section such as $Nodes", start);
            const std::string name(start.substr(1));
            in.line("the section's content");
            const std::string mark = (name == "NOD" || name == "ELM" ? "$END" : "$End") + name;
            if (!read_section(name))
              in.skip_past(mark);
            else if (const auto end = in.word(mark); end != mark)
              in.fail_expected(mark, end);
            has_elements |= name == "Elements" || name == "ELM";
          }
        if (!has_elements)
          in.fail_truncated("$Elements");
        add_groups(std::move(groups), mesh);
      }

    private:
      using Entity = std::pair<std::int64_t, std::int64_t>;

      enum class Version
      {
        v2,
        v4_0,
        v4_1
      };

      bool
      read_section(const std::string &name)
      {
        if (name == "MeshFormat")
          read_format();
        else if (name == "PhysicalNames")
          read_names();
        else if (name == "Entities" || name == "PartitionedEntities")
          read_entities(name != "Entities");
        else if (name == "NOD")
          read_nodes_1();
        else if (name == "ELM")
          read_elements_1();
        else if (name == "Nodes" || name == "ParametricNodes")
          version == Version::v2 ? read_nodes_2(name != "Nodes") : read_nodes_4();
        else if (name == "Elements")
          version == Version::v2 ? read_elements_2() : read_elements_4();
        else
          return false;
        return true;
      }

      std::int64_t
      integer(const char *what)
      {
        return in.binary ? in.value<std::int32_t>(what) : in.integer(what);
      }

      /// What the format calls size_t.
      std::int64_t
      wide(const char *what)
      {
        return in.binary && version != Version::v2 && data_size == 8 ?
                 in.value<std::int64_t>(what) :
                 integer(what);
      }

      /// The number of a node or element.
      std::int64_t
      label(const char *what)
      {
        return version == Version::v4_1 ? wide(what) : integer(what);
      }

      std::size_t
      count(const char *what)
      {
        return in.checked_count(wide(what), what);
      }

      /// Some counts are text even in a binary file.
      std::size_t
      count_on_line(const char *what)
      {
        const std::int64_t n = in.integer(what);
        in.line(what);
        return in.checked_count(n, what);
      }

      std::int64_t
      checked_dimension(const std::int64_t dim) const
      {
        if (dim < 0 || dim > 3)
          in.fail_expected("a dimension from 0 to 3", std::to_string(dim));
        return dim;
      }

      void
      skip_reals(const std::int64_t n, const char *what)
      {
        for (std::int64_t i = 0; i < n; ++i)
          in.binary ? in.bytes(sizeof(double), what) : in.word(what);
      }

      void
      read_format()
      {
        const std::string_view number = in.word("the version");
        if (number[0] == '2')
          version = Version::v2;
        else if (to_number(number) == 4.)
          version = Version::v4_0;
        else if (to_number(number) != 4.1)
          in.fail(concat("version ",
                         quote(number),
                         " of Gmsh's format is not supported. Save the mesh with -format msh41 or "
                         "-format msh22."));
        const bool binary = in.integer("the file type") != 0;
        data_size         = in.integer("the data size");
        if (!binary)
          return;
        if (data_size != 8 && (data_size != 4 || version != Version::v4_1))
          in.fail_expected("a data size of 8", std::to_string(data_size));
        in.line("the mark of the byte order");
        in.binary     = true;
        in.big_endian = in.bytes(4, "the mark of the byte order")[0] == 0;
      }

      void
      read_names()
      {
        for (std::size_t n = count_on_line("the number of names"); n > 0; --n)
          {
            const std::int64_t dim  = checked_dimension(in.integer("a dimension"));
            const std::int64_t tag  = in.integer("a physical tag");
            std::string_view   name = in.line("a name");
            if (name.size() >= 2 && name.front() == '"' && name.back() == '"')
              name = name.substr(1, name.size() - 2);
            groups[physical_group(dim, tag)].name = decode_text(name);
          }
      }

      std::vector<std::int64_t>
      read_tags()
      {
        std::vector<std::int64_t> tags;
        for (std::size_t n = count("the number of tags"); n > 0; --n)
          tags.push_back(integer("a tag"));
        return tags;
      }

      void
      read_entities(const bool partitioned)
      {
        if (partitioned)
          {
            wide("the number of partitions");
            for (std::size_t n = 2 * count("the number of ghost entities"); n > 0; --n)
              integer("a ghost entity");
          }
        std::array<std::size_t, 4> n_entities{};
        for (std::size_t &n : n_entities)
          n = count("the number of entities");
        for (int dim = 0; dim < 4; ++dim)
          for (std::size_t i = 0; i < n_entities[dim]; ++i)
            {
              const std::int64_t tag        = integer("an entity's tag");
              std::int64_t       parent_dim = dim;
              if (partitioned)
                {
                  parent_dim = integer("a parent's dimension");
                  integer("a parent's tag");
                  read_tags();
                }
              skip_reals(dim == 0 && version == Version::v4_1 ? 3 : 6, "a bounding box");
              // The border between partitions carries the groups of the body that it cuts.
              for (const std::int64_t physical : read_tags())
                if (parent_dim == dim)
                  groups_of_entity[{dim, tag}].push_back(&groups[physical_group(dim, physical)]);
              if (dim > 0)
                read_tags();
            }
      }

      void
      read_position()
      {
        Position position{};
        for (double &x : position)
          x = in.binary ? in.value<double>("a coordinate") : in.number("a coordinate");
        mesh.add_vertex(position, in.place());
      }

      void
      read_nodes_1()
      {
        for (std::size_t n = count_on_line("the number of nodes"); n > 0; --n)
          {
            in.define(nodes, integer("a node's number"), "node");
            read_position();
            in.line("the next node"); // which skips parametric coordinates
          }
      }

      void
      read_nodes_2(const bool parametric)
      {
        for (std::size_t n = count_on_line("the number of nodes"); n > 0; --n)
          {
            in.define(nodes, integer("a node's number"), "node");
            read_position();
            if (!parametric)
              continue;
            const std::int64_t dim = checked_dimension(integer("a dimension"));
            integer("an entity's tag");
            skip_reals(dim < 3 ? dim : 0, "a parametric coordinate");
          }
      }

      /// Reads the line that opens $Nodes and $Elements, and returns the number of blocks.
      std::size_t
      read_totals()
      {
        const std::size_t n_blocks = count("the number of blocks");
        count("the total number");
        if (version == Version::v4_1)
          {
            wide("the smallest tag");
            wide("the largest tag");
          }
        return n_blocks;
      }

      /// The dimension and the tag that open a block.
      Entity
      read_entity()
      {
        const std::int64_t first  = integer("a block's entity"),
                           second = integer("a block's entity");
        return version == Version::v4_1 ? Entity{first, second} : Entity{second, first};
      }

      void
      read_nodes_4()
      {
        for (std::size_t blocks = read_totals(); blocks > 0; --blocks)
          {
            const std::int64_t dim        = checked_dimension(read_entity().first);
            const bool         parametric = integer("the parametric flag") != 0;
            const std::size_t  n          = count("the number of nodes");
            for (std::size_t i = 0; i < n && version == Version::v4_1; ++i)
              in.define(nodes, label("a node's number"), "node");
            for (std::size_t i = 0; i < n; ++i)
              {
                if (version == Version::v4_0)
                  in.define(nodes, label("a node's number"), "node");
                read_position();
                skip_reals(parametric ? dim : 0, "a parametric coordinate");
              }
          }
      }

      GmshType
      read_type()
      {
        const std::int64_t number = integer("an element's type");
        return gmsh_type(number, mesh, in.place());
      }

      void
      read_element(const GmshType type, const std::vector<Group *> &its_groups)
      {
        Element element{type.shape, {}};
        for (unsigned int i = 0; i < type.n_nodes; ++i)
          if (const std::int64_t node = label("an element's node"); i < n_vertices(type.shape))
            element.vertices[i] = in.look_up(nodes, node, "node");
        mesh.add_element(element, in.place());
        mesh.count_set_members(its_groups.size(), in.place());
        for (Group *group : its_groups)
          group->elements.push_back(element);
      }

      /// Before version 4, an element names its one physical group, and zero is none.
      std::vector<Group *>
      groups_of(const GmshType type, const std::int64_t tag)
      {
        if (tag == 0)
          return {};
        return {&groups[physical_group(dimension_of(type.shape), tag)]};
      }

      void
      read_elements_1()
      {
        for (std::size_t n = count_on_line("the number of elements"); n > 0; --n)
          {
            integer("an element's number");
            const GmshType     type = read_type();
            const std::int64_t tag  = integer("a physical tag");
            integer("an entity's tag");
            if (const std::int64_t n_nodes = integer("the number of nodes");
                n_nodes != type.n_nodes)
              in.fail_expected(concat("an element with ", type.n_nodes, " nodes"),
                               std::to_string(n_nodes));
            read_element(type, groups_of(type, tag));
          }
      }

      void
      read_elements_2()
      {
        for (std::size_t left = count_on_line("the number of elements"); left > 0;)
          {
            // Binary files give the type and the number of tags once for a run of elements.
            if (!in.binary)
              integer("an element's number");
            const GmshType    type   = read_type();
            const std::size_t run    = in.binary ? count("the number of elements") : 1;
            const std::size_t n_tags = count("the number of tags");
            if (run > left)
              in.fail_expected(concat("at most ", left, " more elements"), std::to_string(run));
            left -= run;
            for (std::size_t i = 0; i < run; ++i)
              {
                if (in.binary)
                  integer("an element's number");
                std::vector<Group *> its_groups;
                for (std::size_t t = 0; t < n_tags; ++t)
                  if (const std::int64_t tag = integer("a tag"); t == 0)
                    its_groups = groups_of(type, tag);
                read_element(type, its_groups);
              }
          }
      }

      void
      read_elements_4()
      {
        for (std::size_t blocks = read_totals(); blocks > 0; --blocks)
          {
            const Entity   entity = read_entity();
            const GmshType type   = read_type();
            for (std::size_t n = count("the number of elements"); n > 0; --n)
              {
                label("an element's number");
                read_element(type, groups_of_entity[entity]);
              }
          }
      }

      RawMesh     &mesh;
      Scanner      in;
      Version      version   = Version::v4_1;
      std::int64_t data_size = 8;
      Numbering    nodes;
      Groups       groups;

      std::map<Entity, std::vector<Group *>> groups_of_entity;
    };

    bool
    is_binary(const std::string_view bytes)
    {
      const std::size_t start = bytes.find("$MeshFormat");
      if (start == std::string_view::npos)
        return false;
      const auto words = words_of(bytes.substr(start, 64), " \t\r\n");
      return words.size() > 2 && words[2] == "1";
    }
  } // namespace

  GmshType
  gmsh_type(const std::int64_t type, const RawMesh &mesh, const Place place)
  {
    // Type number and number of nodes, up to fifth order. The corners come first in all of them.
    static const std::map<Shape, std::map<std::int64_t, unsigned int>> types = {
      {Shape::point, {{15, 1}}},
      {Shape::line, {{1, 2}, {8, 3}, {26, 4}, {27, 5}, {28, 6}}},
      {Shape::triangle,
       {{2, 3}, {9, 6}, {20, 9}, {21, 10}, {22, 12}, {23, 15}, {24, 15}, {25, 21}}},
      {Shape::quadrilateral,
       {{3, 4}, {10, 9}, {16, 8}, {36, 16}, {37, 25}, {38, 36}, {39, 12}, {40, 16}, {41, 20}}},
      {Shape::tetrahedron,
       {{4, 4}, {11, 10}, {29, 20}, {30, 35}, {31, 56}, {32, 22}, {33, 28}, {137, 16}}},
      {Shape::hexahedron,
       {{5, 8},
        {12, 27},
        {17, 20},
        {92, 64},
        {93, 125},
        {94, 216},
        {99, 32},
        {100, 44},
        {101, 56}}}};
    for (const auto &[shape, n_nodes] : types)
      if (const auto found = n_nodes.find(type); found != n_nodes.end())
        return {shape, found->second};
    mesh.fail(place, unsupported_element(std::to_string(type)));
  }

  Groups::key_type
  physical_group(const std::int64_t dim, const std::int64_t tag)
  {
    // A negative tag only reverses the orientation.
    return {std::array{"point", "curve", "surface", "volume"}[dim],
            tag < 0 && tag != INT64_MIN ? -tag : tag};
  }

  RawMesh
  read_msh(const std::string &path, const std::string_view bytes)
  {
    RawMesh mesh(path);
    if (is_binary(bytes))
      MshReader(bytes, mesh).read();
    else
      MshReader(decode_text(bytes), mesh).read();
    return mesh;
  }
} // namespace perideal::internal
