#include <perideal/base/errors.h>

#include "app/measured_curve.h"
#include "base/text.h"
#include "mesh/formats/table_row.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace perideal::internal
{
  namespace
  {
    /// A comma that does not separate the fields is a decimal one.
    std::optional<double>
    field_as_number(std::string field)
    {
      std::replace(field.begin(), field.end(), ',', '.');
      const std::optional<double> number = to_number(field);
      return number && std::abs(*number) < 1e100 ? number : std::nullopt;
    }

    TableRow
    row_of(std::string line, const char separator)
    {
      if (separator != ' ')
        return split_row(without_comment(line), separator);
      std::replace(line.begin(), line.end(), '\t', ' ');
      TableRow row = split_row(without_comment(line), ' ');
      row.fields.erase(std::remove(row.fields.begin(), row.fields.end(), ""), row.fields.end());
      return row;
    }

    /// The first of the usual separators that gives the line two numbers. In "1, 2" that is the
    /// comma.
    std::optional<char>
    separator_of(const std::string &line)
    {
      for (const char separator : {';', '\t', ' ', ','})
        if (const std::vector<std::string> fields = row_of(line, separator).fields;
            fields.size() >= 2 && field_as_number(fields[0]) && field_as_number(fields[1]) &&
            fields[0].back() != ',')
          return separator;
      return std::nullopt;
    }
  } // namespace

  Chart::Curve
  read_measured_curve(const std::string &path)
  {
    const std::vector<std::string> lines = split(decode_text(read_bytes(path)), '\n');
    Chart::Curve                   curve;
    std::optional<char>            separator;
    for (std::size_t n = 0; n < lines.size(); ++n)
      {
        if (!separator && !(separator = separator_of(lines[n])))
          continue;
        const TableRow row = row_of(lines[n], *separator);
        if (row.is_skipped(2))
          continue;
        std::array<std::optional<double>, 2> numbers;
        for (std::size_t k = 0; k < std::min<std::size_t>(row.fields.size(), 2); ++k)
          numbers[k] = field_as_number(row.fields[k]);
        if (!numbers[0] || !numbers[1])
          throw InputError(concat(path,
                                  ':',
                                  n + 1,
                                  ": ",
                                  quote(lines[n]),
                                  " does not start with two numbers, as the rows before it do. "
                                  "Mend or remove it, or start it with #."));
        curve.x.push_back(*numbers[0]);
        curve.y.push_back(*numbers[1]);
      }
    if (curve.x.empty())
      throw InputError(path + ": no line starts with two numbers. Give the gauge and the force in "
                              "the first two columns of a text file.");
    return curve;
  }
} // namespace perideal::internal
