#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

namespace perideal::internal
{
  /// How a file stores a number. The size is 1, 2, 4 or 8 bytes; 4 or 8 for a real.
  struct NumberType
  {
    enum Kind
    {
      signed_integer,
      unsigned_integer,
      real
    };

    Kind        kind;
    std::size_t size;
  };

  /// The numbers in @p bytes. A double holds every index of a mesh exactly.
  std::vector<double>
  decode_numbers(std::string_view bytes, NumberType type, bool big_endian);

  /// @p value, if it is an integer of at most 2^53 in size.
  std::optional<std::int64_t>
  whole_number(double value);

  /// @p value, if it is an integer in [0, size).
  std::optional<std::size_t>
  index_below(double value, std::size_t size);

  /// a b, or the largest std::size_t if that is smaller.
  std::size_t
  saturated_product(std::size_t a, std::size_t b);

  /// Deflate shrinks data by at most this factor, which bounds what a file can hold.
  constexpr std::size_t max_deflate_ratio = 1032;
} // namespace perideal::internal
