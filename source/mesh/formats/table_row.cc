#include "mesh/formats/table_row.h"
#include "base/text.h"
#include "mesh/formats/scanner.h"

#include <set>

namespace perideal::internal
{
  namespace
  {
    /// Peridigm's.
    constexpr std::string_view comment_marks = "#/*";

    /// With either decimal mark.
    bool
    is_number(std::string field)
    {
      std::replace(field.begin(), field.end(), ',', '.');
      return to_number(field).has_value();
    }
  } // namespace

  std::string_view
  without_comment(const std::string_view line)
  {
    for (std::size_t i = 1; i + 1 < line.size(); ++i)
      if ((line[i - 1] == ' ' || line[i - 1] == '\t') &&
          (line.substr(i, 2) == "# " || line.substr(i, 2) == "//"))
        return trim(line.substr(0, i));
    return line;
  }

  bool
  is_error_value(const std::string_view field)
  {
    // Most end in ! or ?, or have a slash. These do not.
    static const std::set<std::string_view> plain = {"#NV",
                                                     "#NA",
                                                     "#YOK",
                                                     "#BRAK",
                                                     "#HIÁNYZIK",
                                                     "#NENÍ_K_DISPONIBILI",
                                                     "#NEDOSTUPNÝ",
                                                     "#GETTING_DATA"};
    if (field.size() < 3 || field[0] != '#' ||
        field.find_first_of(" abcdefghijklmnopqrstuvwxyz") != std::string_view::npos)
      return false;
    return field.back() == '!' || field.back() == '?' ||
           field.find('/') != std::string_view::npos || plain.count(field) > 0;
  }

  bool
  TableRow::is_skipped(const std::size_t n_columns) const
  {
    if (std::all_of(fields.begin(), fields.end(), [](const std::string &field) {
          return field.empty();
        }))
      return true;
    const std::string &first = fields[0];
    if (first.find_first_of(comment_marks) != 0)
      return false;
    if (is_error_value(first))
      return separator == ' ' && fields.size() > 1 &&
             std::none_of(fields.begin() + 1, fields.end(), [](const std::string &field) {
               return is_number(field) || is_error_value(field);
             });

    // In a row of numbers, the first may not have fitted its column (#### or ****), or be an error
    // value in a language that is not known here.
    return n_columns < 2 || fields.size() != n_columns || first.size() < 3 ||
           first.find_first_of(" 0123456789abcdefghijklmnopqrstuvwxyz") != std::string::npos ||
           !std::all_of(fields.begin() + 1, fields.end(), is_number);
  }

  TableRow
  split_row(const std::string_view line, const char separator, const std::size_t n_kept)
  {
    TableRow row{{""}, separator};
    bool     quoted = false;
    for (const char c : line)
      if (c == '"')
        quoted = !quoted;
      else if (c == separator && !quoted)
        row.fields.emplace_back();
      else
        row.fields.back() += c;
    for (std::string &field : row.fields)
      field = std::string(trim(field));
    while (row.fields.size() > n_kept && row.fields.back().empty())
      row.fields.pop_back();
    return row;
  }

  TableRow
  to_row(std::string_view line, const std::size_t n_columns)
  {
    line                                = without_comment(line);
    std::vector<std::string_view> words = words_of(line, " \t;\"");
    for (const char separator : {';', '\t', ','})
      if (line.find(separator) != std::string_view::npos)
        {
          TableRow   row  = split_row(line, separator, n_columns);
          const bool fits = row.fields.size() == n_columns;
          const bool gaps = std::count(row.fields.begin(), row.fields.end(), "") > 0;
          // An empty cell keeps its place, or the columns would shift. Tabs may only be aligning.
          if (separator == '\t' ? fits && !(gaps && words.size() == n_columns) : fits || gaps)
            return row;
        }

    // A comma separates only where nothing else does, so that a decimal comma stays an error.
    if (words.size() == 1 || (!words.empty() && words[0].back() == ',') || starts_with(line, "\""))
      words = words_of(line, " \t;,\"");
    return {{words.begin(), words.end()}};
  }
} // namespace perideal::internal
