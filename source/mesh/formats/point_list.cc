#include "mesh/formats/point_list.h"
#include "base/text.h"
#include "mesh/formats/binary_numbers.h"
#include "mesh/formats/scanner.h"
#include "mesh/formats/table_row.h"

#include <cmath>
#include <filesystem>
#include <set>

namespace perideal::internal
{
  namespace
  {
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

    /// In lower case, and without units in brackets.
    std::string
    plain_header(const std::string_view line)
    {
      std::string text;
      bool        in_unit = false;
      for (const char c : lower(line))
        if (std::string_view("[(])").find(c) != std::string_view::npos)
          in_unit = c == '[' || c == '(';
        else if (!in_unit)
          text += c;
      return text;
    }

    std::optional<Columns>
    to_header(const std::string_view line)
    {
      // Points:0 and Points_0 are ParaView's.
      static const std::map<std::string, std::string> synonyms   = {{"block", "block_id"},
                                                                    {"block id", "block_id"},
                                                                    {"block-id", "block_id"},
                                                                    {"blockid", "block_id"},
                                                                    {"vol", "volume"},
                                                                    {"points:0", "x"},
                                                                    {"points:1", "y"},
                                                                    {"points:2", "z"},
                                                                    {"points_0", "x"},
                                                                    {"points_1", "y"},
                                                                    {"points_2", "z"}};
      const std::string                               text       = plain_header(line);
      const bool                                      is_comment = text.find_first_of("#/*") == 0;
      for (const char separator : {';', ',', '\t', ' '})
        {
          Columns columns{{}};
          if (separator == ' ')
            {
              for (const std::string_view word : words_of(text, " \t,;:#/*\""))
                if (word != "header")
                  columns.names.emplace_back(word);
            }
          else if (!is_comment && !starts_with(text, "header") &&
                   (separator != '\t' || text.find("\t\t") == std::string::npos))
            columns.names = split_row(text, separator).fields;
          for (std::string &name : columns.names)
            if (const auto found = synonyms.find(name); found != synonyms.end())
              name = found->second;
          // A comment counts only if it looks like a list of columns, not a sentence about them.
          if (columns.find("x") && columns.find("y") &&
              (!is_comment || (columns.names[0] == "x" && columns.find("volume"))))
            return columns;
        }
      return std::nullopt;
    }

    void
    refuse_error_value(const Scanner &in, const std::string &field)
    {
      if (is_error_value(field))
        in.fail(quote(field) +
                " is a spreadsheet's error value. Correct that cell, and save the file again.");
    }

    class CloudReader
    {
    public:
      CloudReader(const std::string_view text, RawMesh &result)
        : mesh(result)
        , in(text, result)
      {
      }

      void
      read()
      {
        read_header();
        while (!in.at_end())
          {
            const std::string_view line = in.line("a point");
            row                         = to_row(line, columns.names.size());
            if (row.is_skipped(columns.names.size()))
              continue;
            check_length(line);
            if (!is_row_of_units())
              add_point();
          }
        if (mesh.vertices.empty())
          in.fail_truncated("its first point");
        if (first_comma && (has_decimal_point || !has_sure_comma))
          mesh.fail(*first_comma,
                    concat("the comma in a number of this line may mark decimals or thousands",
                           has_decimal_point ? ", since other numbers have a point" : "",
                           ". Save all numbers with a decimal point, and without grouping."));
        add_groups(std::move(groups), mesh);
      }

    private:
      /// Moves behind the last header that comes before the first point, and so behind any title.
      void
      read_header()
      {
        std::size_t n_lines = 0;
        for (auto [ahead, n] = std::pair{in, std::size_t(1)}; !ahead.at_end(); ++n)
          {
            const std::string_view line = ahead.line("a header");
            if (const auto header = to_header(line))
              {
                columns = *header;
                n_lines = n;
              }
            else if (const auto words = words_of(line, " \t,;\"");
                     words.size() > 2 && to_number(words[1]) && to_number(words[2]) &&
                     !to_row(line, columns.names.size()).is_skipped(columns.names.size()))
              break;
          }
        for (; n_lines > 0; --n_lines)
          in.line("a header");
        if (!columns.find("volume"))
          in.fail("this header has no column \"volume\". Add one with the volume of each point, or "
                  "its area in 2D.");
      }

      bool
      is_row_of_units() const
      {
        static const std::set<std::string> units = {"-", "m", "cm", "mm", "um", "µm", "nm", "in"};
        return mesh.vertices.empty() &&
               std::none_of(row.fields.begin(), row.fields.end(), to_number) &&
               std::any_of(row.fields.begin(), row.fields.end(), [](const std::string &field) {
                 const auto words = words_of(field, "[]()");
                 return words.size() == 1 && units.count(std::string(words[0])) > 0;
               });
      }

      void
      check_length(const std::string_view line)
      {
        if (row.fields.size() != columns.names.size())
          in.fail(
            concat("expected the columns ",
                   quote(join(columns.names, " ")),
                   ", but found ",
                   quote(line),
                   in.at_end() ? ". Is the file truncated?" : ".",
                   " Other columns need a first line such as \"header: x y block_id volume\"."));

        // 1e-12 cut to 1e-1 is still a number, but no longer the one in the line above.
        mesh.ends_abruptly = in.ended_abruptly();
        if (mesh.ends_abruptly && row.fields.back().size() < above.size() &&
            starts_with(above, row.fields.back()))
          in.fail_truncated("the end of this line");
        above = row.fields.back();
      }

      double
      number(const std::size_t column, const char *what)
      {
        const std::string &field = row.fields[column];
        refuse_error_value(in, field);
        has_decimal_point |= field.find('.') != std::string::npos;
        if (const std::size_t comma = field.find(',');
            comma != std::string::npos && row.separator != ' ')
          if (const auto value = to_number(std::string(field).replace(comma, 1, ".")))
            {
              first_comma = first_comma.value_or(in.place());
              // Only 1,234 and the like could be thousands.
              has_sure_comma |=
                field.size() != comma + 4 || std::abs(*value) < 1 || std::abs(*value) >= 1000;
              return *value;
            }
        return in.number(field, what);
      }

      void
      add_point()
      {
        Position position{};
        for (int c = 0; c < 3; ++c)
          if (const auto column = columns.find(std::array{"x", "y", "z"}[c]))
            position[c] = number(*column, "a coordinate");
        if (const auto column = columns.find("block_id"))
          {
            const auto block = whole_number(number(*column, "a block number"));
            if (!block)
              in.fail_expected("a whole block number", row.fields[*column]);
            groups[{"block", *block}].elements.push_back(point_element(mesh.vertices.size()));
          }
        const std::size_t volume = columns.find("volume").value_or(0);
        mesh.volumes.push_back(number(volume, "a volume"));
        if (mesh.volumes.back() <= 0)
          in.fail_expected("a positive volume", row.fields[volume]);
        mesh.add_vertex(position, in.place());
      }

      RawMesh &mesh;
      Scanner  in;
      Columns  columns;
      Groups   groups;
      TableRow row;

      /// The last field of the row before.
      std::string above;

      /// Decimal commas are taken only if nothing speaks against them.
      std::optional<Place> first_comma;
      bool                 has_sure_comma = false, has_decimal_point = false;
    };
  } // namespace

  RawMesh
  read_point_list(const std::string &path, const std::string_view text)
  {
    RawMesh mesh(path);
    CloudReader(text, mesh).read();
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
        const std::string_view              line  = in.line("a node");
        const std::vector<std::string_view> words = words_of(without_comment(line), " \t,;\"");
        const TableRow                      row{{words.begin(), words.end()}};
        if (row.is_skipped(1) || starts_with(lower(row.fields[0]), "header") ||
            (words.size() == 1 && lower(words[0]) == "global_id"))
          continue;
        for (const std::string &word : row.fields)
          {
            refuse_error_value(in, word);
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
