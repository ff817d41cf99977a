#pragma once

#include <string>
#include <string_view>
#include <vector>

/// The lines of a table of numbers, as programs and spreadsheets write them.
namespace perideal::internal
{
  struct TableRow
  {
    /// Trimmed, and without their quotes.
    std::vector<std::string> fields;

    /// A blank stands for any run of white space.
    char separator = ' ';

    /// Whether it is empty or a comment. A row that starts with a spreadsheet's error value, such
    /// as #N/A, is neither, although # marks a comment.
    bool
    is_skipped(std::size_t n_columns) const;
  };

  /// @p line without a comment at its end.
  std::string_view
  without_comment(std::string_view line);

  /// The fields between the separators that are outside quotes, without the empty ones at the end
  /// that come after the first @p n_kept.
  TableRow
  split_row(std::string_view line, char separator, std::size_t n_kept = 0);

  /// The fields between semicolons, tabs or commas if these give @p n_columns, and otherwise
  /// between white space. A comment at the end of the line is left out.
  TableRow
  to_row(std::string_view line, std::size_t n_columns);

  /// Whether @p field is an error value of a spreadsheet, in any language.
  bool
  is_error_value(std::string_view field);
} // namespace perideal::internal
