#pragma once

#include "mesh/formats/raw_mesh.h"

#include <algorithm>
#include <cstring>
#include <optional>
#include <string_view>

namespace perideal::internal
{
  /// The integer that is all of @p text.
  std::optional<std::int64_t>
  to_integer(std::string_view text);

  bool
  starts_with(std::string_view text, std::string_view start);

  /// The parts of @p text between any of @p separators, without empty ones.
  std::vector<std::string_view>
  words_of(std::string_view text, std::string_view separators = " \t");

  /// The value whose bytes start at @p bytes.
  template <typename T>
  T
  from_bytes(const char *bytes, const bool big_endian)
  {
    std::array<char, sizeof(T)> copy{};
    std::copy_n(bytes, sizeof(T), copy.begin());
    if (big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__))
      std::reverse(copy.begin(), copy.end());
    T value;
    std::memcpy(&value, copy.data(), sizeof(T));
    return value;
  }

  /**
   * Reads words, lines and binary values from the content of a file, and never past its end.
   * Arguments called @p what describe the expected item, for the message if it is not there.
   */
  class Scanner
  {
  public:
    /// @p content is that of mesh.files[file]. Both must outlive the scanner.
    Scanner(std::string_view content, const RawMesh &mesh, unsigned int file = 0);

    /// Lines mean nothing in a binary file, so messages give the byte instead.
    bool binary     = false;
    bool big_endian = false;

    /// Where the last item began.
    Place
    place() const;

    [[noreturn]] void
    fail(const std::string &message) const;
    [[noreturn]] void
    fail_expected(std::string_view what, std::string_view found) const;
    [[noreturn]] void
    fail_truncated(std::string_view what) const;

    /// Whether only white space is left.
    bool
    at_end() const;

    /// Whether the last item ran into the end of the file, with no white space after it.
    bool
    ended_abruptly() const;

    /// The next word, left in place. Empty at the end.
    std::string_view
    peek() const;

    std::string_view
    word(std::string_view what);

    /// The rest of the current line, trimmed.
    std::string_view
    line(std::string_view what);

    std::int64_t
    integer(std::string_view what);
    double
    number(std::string_view what);

    /// These convert a part of the last line.
    std::int64_t
    integer(std::string_view text, std::string_view what) const;
    double
    number(std::string_view text, std::string_view what) const;

    /// Returns @p n, having checked that the rest of the file has a byte for each of n items.
    std::size_t
    checked_count(std::int64_t n, std::string_view what) const;

    /// Moves behind the next occurrence of @p mark.
    void
    skip_past(std::string_view mark);

    std::string_view
    bytes(std::size_t n, std::string_view what);

    template <typename T>
    T
    value(const std::string_view what)
    {
      return from_bytes<T>(bytes(sizeof(T), what).data(), big_endian);
    }

    /// Gives the item with this @p number the next index. @p what is "node" or "element".
    void
    define(Numbering &numbering, std::int64_t number, std::string_view what) const;

    unsigned int
    look_up(const Numbering &numbering, std::int64_t number, std::string_view what) const;

  private:
    std::size_t
    next_word() const;
    std::string_view
    take(std::size_t n);

    std::string_view content;
    const RawMesh   &mesh;
    unsigned int     file;
    std::size_t      position     = 0;
    unsigned int     current_line = 1;
    unsigned int     item_line    = 1;

    /// Kept, so that a long run of empty lines is searched once and not once for each line.
    mutable std::size_t blanks_end = 0;
  };
} // namespace perideal::internal
