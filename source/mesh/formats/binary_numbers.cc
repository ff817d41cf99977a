#include "mesh/formats/binary_numbers.h"
#include "mesh/formats/scanner.h"

#include <cmath>

namespace perideal::internal
{
  namespace
  {
    template <typename Signed>
    double
    decode_integer(const char *bytes, const NumberType type, const bool big_endian)
    {
      if (type.kind == NumberType::signed_integer)
        return from_bytes<Signed>(bytes, big_endian);
      return from_bytes<std::make_unsigned_t<Signed>>(bytes, big_endian);
    }

    double
    decode(const char *bytes, const NumberType type, const bool big_endian)
    {
      if (type.kind == NumberType::real)
        return type.size == 4 ? from_bytes<float>(bytes, big_endian) :
                                from_bytes<double>(bytes, big_endian);
      switch (type.size)
        {
          case 1:
            return decode_integer<std::int8_t>(bytes, type, big_endian);
          case 2:
            return decode_integer<std::int16_t>(bytes, type, big_endian);
          case 4:
            return decode_integer<std::int32_t>(bytes, type, big_endian);
          default:
            return decode_integer<std::int64_t>(bytes, type, big_endian);
        }
    }
  } // namespace

  std::vector<double>
  decode_numbers(const std::string_view bytes, const NumberType type, const bool big_endian)
  {
    std::vector<double> numbers(bytes.size() / type.size);
    for (std::size_t i = 0; i < numbers.size(); ++i)
      numbers[i] = decode(bytes.data() + i * type.size, type, big_endian);
    return numbers;
  }

  std::optional<std::int64_t>
  whole_number(const double value)
  {
    if (std::abs(value) <= 0x1p53 && value == std::floor(value))
      return static_cast<std::int64_t>(value);
    return std::nullopt;
  }

  std::optional<std::size_t>
  index_below(const double value, const std::size_t size)
  {
    if (const auto n = whole_number(value); n && *n >= 0 && static_cast<std::size_t>(*n) < size)
      return *n;
    return std::nullopt;
  }

  std::size_t
  saturated_product(const std::size_t a, const std::size_t b)
  {
    return b > 0 && a > SIZE_MAX / b ? SIZE_MAX : a * b;
  }
} // namespace perideal::internal
