#include <perideal/base/text.h>
#include <perideal/mesh/formats/binary_numbers.h>
#include <perideal/mesh/formats/point_list.h>
#include <perideal/mesh/formats/scanner.h>

#include <filesystem>

namespace perideal::internal
{
  namespace
  {
    /// Peridigm's marks of a comment.
    bool
    is_comment(const std::string_view line)
    {
      return line.find_first_of("#/*") == 0;
    }

    /// A comma separates only where nothing else does, so that a decimal comma stays an error.
    std::vector<std::string_view>
    fields_of(const std::string_view line)
    {
      std::vector<std::string_view> fields = words_of(line, " \t;");
      if (fields.size() == 1 || (!fields.empty() && fields[0].back() == ','))
        return words_of(line, " \t,");
      return fields;
    }

    /// Which column holds what. Without a header, they are Peridigm's.
    struct Columns
    {
      std::vector<std::string> names = {"x", "y", "z", "block_id", "volume"};

      std::optional<std::size_t>
      find(const std::string_view name) const
      {
        const auto found = std::find(names.begin(), names.end(), name);
        return found == names.end() ? std::nullopt :
                                      std::optional<std::size_t>(found - names.begin());
      }
    };

    std::optional<Columns>
    to_header(const std::string_view line)
    {
      const std::string text = lower(line);
      Columns           columns{{}};
      for (const std::string_view word : words_of(text, " \t,;:#\""))
        if (word != "header")
          columns.names.emplace_back(word == "block" ? "block_id" : word);
      // A comment counts only if it looks like a list of columns, not a sentence about them.
      if (columns.find("x") && columns.find("y") && columns.find("volume") &&
          (!is_comment(line) || columns.names[0] == "x"))
        return columns;
      return std::nullopt;
    }

    void
    add_point(const Scanner                       &in,
              const std::vector<std::string_view> &fields,
              const Columns                       &columns,
              RawMesh                             &mesh,
              Groups                              &groups)
    {
      Position position{};
      for (int c = 0; c < 3; ++c)
        if (const auto column = columns.find(std::array{"x", "y", "z"}[c]))
          position[c] = in.number(fields[*column], "a coordinate");
      if (const auto column = columns.find("block_id"))
        {
          const auto block = whole_number(in.number(fields[*column], "a block number"));
          if (!block)
            in.fail_expected("a whole block number", fields[*column]);
          groups[{"block", *block}].elements.push_back(point_element(mesh.vertices.size()));
        }
      const std::string_view volume = fields[*columns.find("volume")];
      mesh.volumes.push_back(in.number(volume, "a volume"));
      if (mesh.volumes.back() <= 0)
        in.fail_expected("a positive volume", volume);
      mesh.add_vertex(position, in.place());
    }
  } // namespace

  RawMesh
  read_point_list(const std::string &path, const std::string_view text)
  {
    RawMesh          mesh(path);
    Scanner          in(text, mesh);
    Columns          columns;
    Groups           groups;
    std::string_view above;
    while (!in.at_end())
      {
        const std::string_view line = in.line("a point");
        if (const auto header = mesh.vertices.empty() ? to_header(line) : std::nullopt)
          {
            columns = *header;
            continue;
          }
        const std::vector<std::string_view> fields = fields_of(line);
        if (fields.empty() || is_comment(line))
          continue;
        if (fields.size() != columns.names.size())
          in.fail(
            concat("expected the columns ",
                   quote(join(columns.names, " ")),
                   ", but found ",
                   quote(line),
                   in.at_end() ? ". Is the file truncated?" : ".",
                   " Other columns need a first line such as \"header: x y block_id volume\"."));

        // 1e-12 cut to 1e-1 is still a number, but no longer the one in the line above.
        mesh.ends_abruptly = in.ended_abruptly();
        if (mesh.ends_abruptly && fields.back().size() < above.size() &&
            starts_with(above, fields.back()))
          in.fail_truncated("the end of this line");
        above = fields.back();
        add_point(in, fields, columns, mesh, groups);
      }
    if (mesh.vertices.empty())
      in.fail_truncated("its first point");
    add_groups(std::move(groups), mesh);
    return mesh;
  }

  void
  read_node_set(const std::string &path, const std::string_view text, RawMesh &mesh)
  {
    mesh.files.push_back(path);
    Scanner                     in(text, mesh, mesh.files.size() - 1);
    const std::filesystem::path name = std::filesystem::path(path).stem();
    if (mesh.sets.count({name, SetKind::nodes}) + mesh.sets.count({name, SetKind::elements}) > 0)
      mesh.fail({in.place().file, 0},
                "there is a set called " + quote(name.string()) + " already. Rename the file.");

    std::vector<Element> &set = mesh.sets[{name, SetKind::nodes}];
    while (!in.at_end())
      {
        const std::string_view line = in.line("a node");
        if (is_comment(line) || starts_with(lower(line), "header") || lower(line) == "global_id")
          continue;
        for (const std::string_view word : words_of(line, " \t,;"))
          {
            const auto index =
              index_below(in.number(word, "a node's number") - 1, mesh.vertices.size());
            if (!index)
              in.fail_expected(concat("a node's number from 1 to ", mesh.vertices.size()), word);
            set.push_back(point_element(*index));
          }
      }
    if (set.empty())
      in.fail_truncated("its first node");
    if (in.ended_abruptly())
      mesh.notes.push_back("The last line of " + path +
                           " has no line end. Check that the file is not truncated.");
  }
} // namespace perideal::internal
