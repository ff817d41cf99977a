#pragma once

#include <optional>
#include <sstream>
#include <string>
#include <string_view>
#include <vector>

namespace perideal::internal
{
  /// The arguments, streamed one after the other. Numbers get six digits. It is an object, or a
  /// function of this name in an argument's namespace could win; nlohmann/json has one.
  inline constexpr auto concat = [](const auto &...parts) {
    std::ostringstream out;
    (out << ... << parts);
    return out.str();
  };

  /// The shortest text that reads back as exactly @p value.
  std::string
  exact(double value);

  /// @p value with the given number of significant digits.
  std::string
  rounded(double value, int digits = 4);

  struct Vec;

  /// "(x, y)" or "(x, y, z)", for a message.
  std::string
  describe(const Vec &point, int dim);

  /// @p text in double quotes, cut short and freed of control characters, for a message.
  std::string
  quote(std::string_view text);

  std::string_view
  trim(std::string_view text);

  /// ASCII letters in lower case.
  std::string
  lower(std::string_view text);

  /// The trimmed parts between separators, empty ones included.
  std::vector<std::string>
  split(std::string_view text, char separator);

  std::string
  join(const std::vector<std::string> &parts, std::string_view separator = ", ");

  /// The finite number that is all of @p text. Fortran's 1.0D-3 and a leading + are understood.
  std::optional<double>
  to_number(std::string_view text);

  /// The candidate that is fewest edits from @p word, ignoring case. Empty if there are none.
  std::string
  nearest(std::string_view word, const std::vector<std::string> &candidates);

  /// Escapes text for XML and HTML, in elements and in attributes.
  std::string
  escape_xml(std::string_view text);

  /// The content of a file. Throws an InputError that names the file and the cause.
  std::string
  read_bytes(const std::string &path);

  /**
   * Text in UTF-8 (with or without a byte-order mark), UTF-16, UTF-32 or, failing those,
   * Windows-1252, as UTF-8. Line ends become "\n", unusual blanks a space, and the typographic
   * minus, dashes and quotes their ASCII forms. Line numbers are kept.
   */
  std::string
  decode_text(std::string_view bytes);
} // namespace perideal::internal
