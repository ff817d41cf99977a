#include "mesh/formats/scanner.h"
#include "base/text.h"

#include <charconv>

namespace perideal::internal
{
  namespace
  {
    bool
    is_blank(const char c)
    {
      return c == ' ' || (c >= '\t' && c <= '\r');
    }
  } // namespace

  std::optional<std::int64_t>
  to_integer(std::string_view text)
  {
    if (text.size() > 1 && text[0] == '+' && text[1] != '-')
      text.remove_prefix(1);
    std::int64_t value  = 0;
    const auto   result = std::from_chars(text.data(), text.data() + text.size(), value);
    if (result.ec != std::errc() || result.ptr != text.data() + text.size())
      return std::nullopt;
    return value;
  }

  bool
  starts_with(const std::string_view text, const std::string_view start)
  {
    return text.substr(0, start.size()) == start;
  }

  std::vector<std::string_view>
  words_of(const std::string_view text, const std::string_view separators)
  {
    std::vector<std::string_view> words;
    for (std::size_t begin = text.find_first_not_of(separators); begin < text.size();)
      {
        const std::size_t end = text.find_first_of(separators, begin);
        words.push_back(text.substr(begin, end - begin));
        begin = text.find_first_not_of(separators, end);
      }
    return words;
  }

  Scanner::Scanner(const std::string_view file_content,
                   const RawMesh         &owner,
                   const unsigned int     file_index)
    : content(file_content)
    , mesh(owner)
    , file(file_index)
  {
  }

  Place
  Scanner::place() const
  {
    return {file, binary ? 0 : item_line};
  }

  void
  Scanner::fail(const std::string &message) const
  {
    mesh.fail(place(), binary ? concat("at byte ", position, ", ", message) : message);
  }

  void
  Scanner::fail_expected(const std::string_view what, const std::string_view found) const
  {
    fail(concat("expected ",
                what,
                ", but found ",
                quote(found),
                at_end() ? ". Is the file truncated? Copy or export it again." :
                           ". Correct the file, or export it again."));
  }

  void
  Scanner::fail_truncated(const std::string_view what) const
  {
    fail(concat("the file ends before ", what, ". It is truncated: copy or export it again."));
  }

  std::size_t
  Scanner::next_word() const
  {
    blanks_end = std::max(blanks_end, position);
    while (blanks_end < content.size() && is_blank(content[blanks_end]))
      ++blanks_end;
    return blanks_end;
  }

  std::string_view
  Scanner::take(const std::size_t n)
  {
    const std::string_view taken = content.substr(position, n);
    item_line                    = current_line;
    current_line += std::count(taken.begin(), taken.end(), '\n');
    position += taken.size();
    return taken;
  }

  bool
  Scanner::at_end() const
  {
    return next_word() == content.size();
  }

  bool
  Scanner::ended_abruptly() const
  {
    return position == content.size() && position > 0 && !is_blank(content.back());
  }

  std::string_view
  Scanner::peek() const
  {
    const std::string_view rest = content.substr(next_word());
    return rest.substr(0, std::find_if(rest.begin(), rest.end(), is_blank) - rest.begin());
  }

  std::string_view
  Scanner::word(const std::string_view what)
  {
    const std::string_view next = peek();
    if (next.empty())
      fail_truncated(what);
    take(next_word() - position);
    return take(next.size());
  }

  std::string_view
  Scanner::line(const std::string_view what)
  {
    if (position == content.size())
      fail_truncated(what);
    return trim(take(std::min(content.find('\n', position), content.size()) + 1 - position));
  }

  std::int64_t
  Scanner::integer(const std::string_view what)
  {
    return integer(word(what), what);
  }

  double
  Scanner::number(const std::string_view what)
  {
    return number(word(what), what);
  }

  std::int64_t
  Scanner::integer(const std::string_view text, const std::string_view what) const
  {
    if (const auto result = to_integer(text))
      return *result;
    fail_expected(concat(what, " (an integer)"), text);
  }

  double
  Scanner::number(const std::string_view text, const std::string_view what) const
  {
    if (const auto result = to_number(text))
      return *result;
    fail_expected(concat(what, " (a finite number, with a decimal point and no unit)"), text);
  }

  std::size_t
  Scanner::checked_count(const std::int64_t n, const std::string_view what) const
  {
    if (n < 0 || static_cast<std::size_t>(n) > content.size() - position)
      fail(concat(what,
                  " is given as ",
                  n,
                  ", which the rest of the file cannot hold. It is truncated or damaged: copy or "
                  "export it again."));
    return n;
  }

  void
  Scanner::skip_past(const std::string_view mark)
  {
    const std::size_t found = content.find(mark, position);
    if (found == std::string_view::npos)
      fail_truncated(quote(mark));
    take(found + mark.size() - position);
  }

  std::string_view
  Scanner::bytes(const std::size_t n, const std::string_view what)
  {
    if (n > content.size() - position)
      fail_truncated(what);
    return take(n);
  }

  void
  Scanner::define(Numbering &numbering, const std::int64_t label, const std::string_view what) const
  {
    if (!numbering.emplace(label, numbering.size()).second)
      fail(
        concat(what, ' ', label, " is defined twice. Give each ", what, " a number of its own."));
  }

  unsigned int
  Scanner::look_up(const Numbering       &numbering,
                   const std::int64_t     label,
                   const std::string_view what) const
  {
    const auto found = numbering.find(label);
    if (found == numbering.end())
      fail(
        concat(what, ' ', label, " is used but not defined. Define it, or export the mesh again."));
    return found->second;
  }
} // namespace perideal::internal
