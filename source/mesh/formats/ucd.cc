// deal.II's own reader is not used: it allocates what the header asks for, and rejects tagged
// interior faces.

#include "mesh/formats/ucd.h"
#include "base/text.h"
#include "mesh/formats/scanner.h"
#include "mesh/formats/seams.h"

namespace perideal::internal
{
  namespace
  {
    /// The words of the next line that is neither empty nor a comment: @p n or more.
    std::vector<std::string_view>
    next_record(Scanner &in, const std::size_t n, const char *what)
    {
      std::string_view line;
      while (line.empty() || line[0] == '#')
        line = in.line(what);
      std::vector<std::string_view> words = words_of(line);
      if (words.size() < n)
        in.fail_expected(what, line);
      return words;
    }

    Element
    to_element(const Scanner                       &in,
               const std::vector<std::string_view> &words,
               const Numbering                     &nodes)
    {
      static const std::map<std::string, Shape> shapes = {{"pt", Shape::point},
                                                          {"line", Shape::line},
                                                          {"tri", Shape::triangle},
                                                          {"quad", Shape::quadrilateral},
                                                          {"tet", Shape::tetrahedron},
                                                          {"hex", Shape::hexahedron}};
      const auto                                found  = shapes.find(lower(words[2]));
      if (found == shapes.end())
        in.fail(unsupported_element(quote(words[2])));
      Element            element{found->second, {}};
      const unsigned int n = n_vertices(element.shape);
      if (words.size() != 3 + n)
        in.fail_expected(concat(n, " nodes"), std::to_string(words.size() - 3));
      for (unsigned int v = 0; v < n; ++v)
        element.vertices[v] = in.look_up(nodes, in.integer(words[3 + v], "a node"), "node");
      return element;
    }

    /// Fields are of no use here, but a file that lacks them is truncated.
    void
    skip_fields(Scanner &in, const std::size_t n_records)
    {
      const char       *what = "the fields that the header announces";
      const std::size_t n_labels =
        in.checked_count(in.integer(next_record(in, 1, what)[0], what), "the number of fields");
      for (std::size_t i = 0; i < n_labels + n_records; ++i)
        next_record(in, 1, what);
    }
  } // namespace

  RawMesh
  read_ucd(const std::string &path, const std::string_view text)
  {
    RawMesh                    mesh(path);
    Scanner                    in(text, mesh);
    const auto                 header = next_record(in, 5, "the five counts that open a UCD file");
    std::array<std::size_t, 5> counts{};
    for (std::size_t i = 0; i < counts.size(); ++i)
      counts[i] = in.checked_count(in.integer(header[i], "a count"), "a count");

    Numbering nodes;
    for (std::size_t i = 0; i < counts[0]; ++i)
      {
        const auto words = next_record(in, 4, "a node's number and three coordinates");
        in.define(nodes, in.integer(words[0], "a node's number"), "node");
        Position position{};
        for (int c = 0; c < 3; ++c)
          position[c] = in.number(words[c + 1], "a coordinate");
        mesh.add_vertex(position, in.place());
      }

    std::vector<std::int64_t> ids;
    for (std::size_t i = 0; i < counts[1]; ++i)
      {
        const auto words = next_record(in, 4, "a cell's number, material, type and nodes");
        ids.push_back(in.integer(words[1], "a material"));
        mesh.add_element(to_element(in, words, nodes), in.place());
      }
    mesh.ends_abruptly   = in.ended_abruptly();
    mesh.has_loose_cells = cells_share_no_vertex(mesh);

    for (const int kind : {0, 1})
      if (counts[2 + kind] > 0)
        skip_fields(in, counts[kind]);
    while (counts[4] == 0 && !in.at_end())
      if (const auto line = in.line("the end"); !line.empty() && line[0] != '#')
        in.fail_expected("the end of the file, by the counts in its header", line);

    Groups    groups;
    const int dim = highest_dimension(mesh.elements);
    for (std::size_t i = 0; i < ids.size(); ++i)
      {
        const int   own  = dimension_of(mesh.elements[i].shape);
        const char *kind = own == dim     ? "material" :
                           own == dim - 1 ? "boundary" :
                           own == 1       ? "edge" :
                                            "point";
        groups[{kind, ids[i]}].elements.push_back(mesh.elements[i]);
      }
    add_groups(std::move(groups), mesh);
    return mesh;
  }
} // namespace perideal::internal
