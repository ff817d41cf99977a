#include <perideal/base/errors.h>
#include <perideal/base/geometry.h>

#include "base/text.h"

#include <boost/locale/encoding_utf.hpp>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <numeric>

namespace perideal::internal
{
  namespace
  {
    namespace conv = boost::locale::conv;

    std::size_t
    edit_distance(const std::string &a, const std::string &b)
    {
      std::vector<std::size_t> row(b.size() + 1);
      std::iota(row.begin(), row.end(), 0);
      for (const char letter : a)
        {
          std::size_t diagonal = row[0]++;
          for (std::size_t j = 0; j < b.size(); ++j)
            {
              const std::size_t replaced = diagonal + (letter == b[j] ? 0 : 1);
              diagonal                   = row[j + 1];
              row[j + 1]                 = std::min({replaced, row[j] + 1, row[j + 1] + 1});
            }
        }
      return row.back();
    }

    template <typename Unit>
    std::string
    from_wide(const std::string_view bytes, const bool little_endian)
    {
      std::basic_string<Unit> units(bytes.size() / sizeof(Unit), 0);
      for (std::size_t i = 0; i < units.size(); ++i)
        for (std::size_t b = 0; b < sizeof(Unit); ++b)
          units[i] |= Unit(static_cast<unsigned char>(bytes[i * sizeof(Unit) + b]))
                      << (8 * (little_endian ? b : sizeof(Unit) - 1 - b));
      return conv::utf_to_utf<char>(units);
    }

    std::string
    from_windows_1252(const std::string_view bytes)
    {
      // The code page differs from Latin-1 only in 0x80 to 0x9f.
      static const std::u16string high = u"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
      std::u16string units;
      for (const unsigned char byte : bytes)
        units += (byte >= 0x80 && byte < 0xa0) ? high[byte - 0x80] : char16_t(byte);
      return conv::utf_to_utf<char>(units);
    }

    std::string
    to_utf8(const std::string_view bytes)
    {
      using namespace std::string_view_literals;
      const auto starts = [&](const std::string_view mark) {
        return bytes.substr(0, mark.size()) == mark;
      };
      if (starts("\xff\xfe\0\0"sv) || starts("\0\0\xfe\xff"sv))
        return from_wide<char32_t>(bytes, bytes[0] != 0);
      if (starts("\xff\xfe") || starts("\xfe\xff"))
        return from_wide<char16_t>(bytes, starts("\xff"));
      // UTF-16 without a mark: every other byte of its ASCII beginning is zero.
      if (bytes.size() >= 4 && (bytes[0] == 0) != (bytes[1] == 0) &&
          (bytes[0] == 0 ? bytes[2] : bytes[3]) == 0)
        return from_wide<char16_t>(bytes, bytes[1] == 0);
      try
        {
          return conv::utf_to_utf<char>(bytes.data(), bytes.data() + bytes.size(), conv::stop);
        }
      catch (const conv::conversion_error &)
        {
          return from_windows_1252(bytes);
        }
    }
  } // namespace

  std::string
  exact(const double value)
  {
    std::array<char, 32> buffer{};
    return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
  }

  std::string
  rounded(const double value, const int digits)
  {
    std::ostringstream out;
    out.precision(digits);
    out << value;
    return out.str();
  }

  std::string
  describe(const Vec &point, const int dim)
  {
    return concat('(', point[0], ", ", point[1], dim == 3 ? concat(", ", point[2]) : "", ')');
  }

  std::string
  quote(const std::string_view text)
  {
    std::size_t length = std::min<std::size_t>(text.size(), 200);
    while (length > 0 && length < text.size() && (text[length] & 0xc0) == 0x80)
      --length; // not in the middle of a UTF-8 character
    std::string shown(text.substr(0, length));
    std::replace_if(
      shown.begin(), shown.end(), [](const unsigned char c) { return c < 32 || c == 127; }, ' ');
    return '"' + shown + (length < text.size() ? "...\"" : "\"");
  }

  std::string_view
  trim(const std::string_view text)
  {
    const char *const blanks = " \t\r\n\f\v";
    const std::size_t first  = text.find_first_not_of(blanks);
    if (first == std::string_view::npos)
      return {};
    return text.substr(first, text.find_last_not_of(blanks) - first + 1);
  }

  std::string
  lower(const std::string_view text)
  {
    std::string result(text);
    for (char &c : result)
      if (c >= 'A' && c <= 'Z')
        c = static_cast<char>(c - 'A' + 'a');
    return result;
  }

  std::vector<std::string>
  split(const std::string_view text, const char separator)
  {
    std::vector<std::string> parts;
    for (std::size_t begin = 0; begin <= text.size();)
      {
        const std::size_t end = std::min(text.find(separator, begin), text.size());
        parts.emplace_back(trim(text.substr(begin, end - begin)));
        begin = end + 1;
      }
    return parts;
  }

  std::string
  join(const std::vector<std::string> &parts, const std::string_view separator)
  {
    std::string result;
    for (std::size_t i = 0; i < parts.size(); ++i)
      result.append(i > 0 ? separator : "").append(parts[i]);
    return result;
  }

  std::optional<double>
  to_number(std::string_view text)
  {
    text = trim(text);
    if (text.size() > 1 && text[0] == '+' && text[1] != '-')
      text.remove_prefix(1);
    std::string respelled;
    if (const std::size_t d = text.find_first_of("dD"); d != std::string_view::npos)
      {
        respelled    = text;
        respelled[d] = 'e';
        text         = respelled;
      }
    double     value  = 0;
    const auto result = std::from_chars(text.data(), text.data() + text.size(), value);
    if (result.ec != std::errc() || result.ptr != text.data() + text.size() ||
        !std::isfinite(value))
      return std::nullopt;
    return value;
  }

  std::string
  nearest(const std::string_view word, const std::vector<std::string> &candidates)
  {
    const std::string wanted = lower(word.substr(0, 200));
    std::string       best;
    std::size_t       fewest = std::string::npos;
    for (const std::string &candidate : candidates)
      if (const std::size_t edits = edit_distance(wanted, lower(candidate)); edits < fewest)
        {
          fewest = edits;
          best   = candidate;
        }
    return best;
  }

  std::string
  escape_xml(const std::string_view text)
  {
    std::string result;
    for (const char c : text)
      if (std::string_view("<>&\"'").find(c) != std::string_view::npos)
        result += concat("&#", int(c), ';');
      else
        result += c;
    return result;
  }

  std::string
  read_bytes(const std::string &path)
  {
    std::error_code ignored;
    const auto      status = std::filesystem::status(path, ignored);
    if (std::filesystem::exists(status) && !std::filesystem::is_regular_file(status))
      throw InputError(path + ": this is a directory or a device. Give the name of a file.");
    std::ifstream in(path, std::ios::binary);
    if (!in)
      throw InputError(concat(
        path, ": cannot open the file: ", std::strerror(errno), ". Check its name and place."));
    std::ostringstream content;
    content << in.rdbuf();
    return content.str();
  }

  std::string
  decode_text(const std::string_view bytes)
  {
    static const std::vector<std::pair<std::string_view, std::string_view>> plain = {
      {"\r\n", "\n"},
      {"\r", "\n"},
      {"\ufeff", ""},
      {"\u200b", ""},
      {"\u00a0", " "},
      {"\u2002", " "},
      {"\u2003", " "},
      {"\u2007", " "},
      {"\u2009", " "},
      {"\u202f", " "},
      {"\u3000", " "},
      {"\u2212", "-"},
      {"\u2010", "-"},
      {"\u2011", "-"},
      {"\u2013", "-"},
      {"\u2018", "'"},
      {"\u2019", "'"},
      {"\u201c", "\""},
      {"\u201d", "\""}};

    std::string text = to_utf8(bytes);
    if (!text.empty() && text.back() == '\x1a') // the end-of-file mark of DOS
      text.pop_back();
    std::string result;
    result.reserve(text.size());
    for (std::size_t i = 0; i < text.size();)
      {
        auto match = plain.end();
        if (text[i] == '\r' || (text[i] & 0x80) != 0)
          match = std::find_if(plain.begin(), plain.end(), [&](const auto &pair) {
            return text.compare(i, pair.first.size(), pair.first) == 0;
          });
        if (match == plain.end())
          result += text[i++];
        else
          {
            result += match->second;
            i += match->first.size();
          }
      }
    return result;
  }
} // namespace perideal::internal
