#include <perideal/base/errors.h>

#include "app/parameter_file.h"
#include "base/text.h"

#include <nlohmann/json.hpp>

#include <filesystem>

namespace perideal::internal
{
  namespace fs = std::filesystem;

  namespace
  {
    constexpr std::size_t largest_file = 16 << 20, deepest_include = 16, most_includes = 1000;

    std::string
    single_blanks(const std::string_view text)
    {
      std::string result;
      for (const char c : trim(text))
        if (c != ' ' && c != '\t')
          result += c;
        else if (result.back() != ' ')
          result += ' ';
      return result;
    }

    std::string
    unquoted(const std::string_view text)
    {
      const bool quoted =
        text.size() >= 2 && text.front() == '"' && text.find('"', 1) == text.size() - 1;
      return std::string(quoted ? text.substr(1, text.size() - 2) : text);
    }

    std::string
    without_comment(const std::string &line)
    {
      std::string result;
      for (std::size_t i = 0; i < line.size() && line[i] != '#'; ++i)
        result += line[line.compare(i, 2, "\\#") == 0 ? ++i : i];
      return std::string(trim(result));
    }

    std::string
    read_small_file(const std::string &path)
    {
      std::error_code error;
      if (fs::file_size(path, error) > largest_file && !error)
        throw InputError(
          path +
          ": this is over 16 MiB, which no parameter file is. Give the .prm file, not the mesh.");
      return read_bytes(path);
    }

    class PrmReader
    {
    public:
      void
      read(const std::string &bytes, const std::string &path)
      {
        std::error_code ignored;
        open_files.push_back(fs::weakly_canonical(path, ignored));
        const Setting                  outer = section;
        const std::vector<std::string> lines = split(decode_text(bytes), '\n');
        for (std::size_t n = 0; n < lines.size(); ++n)
          {
            const std::string origin = concat(path, ':', n + 1);
            std::string       line   = without_comment(lines[n]);
            while (!line.empty() && line.back() == '\\' && n + 1 < lines.size())
              line.replace(line.size() - 1, 1, without_comment(lines[++n]));
            if (!line.empty())
              read_line(line, origin, fs::path(path).parent_path());
          }
        if (section.origin != outer.origin && !section.section.empty())
          throw InputError(concat(section.origin,
                                  ": subsection ",
                                  quote(section.section),
                                  " has no \"end\". Add one after its last key."));
        open_files.pop_back();
      }

      std::vector<Setting> settings;

    private:
      void
      read_line(const std::string &line, const std::string &origin, const std::string &directory)
      {
        const std::size_t blank = std::min(line.find_first_of(" \t"), line.size());
        const std::string word  = lower(line.substr(0, blank)), rest(trim(line.substr(blank)));
        if (std::any_of(line.begin(), line.end(), [](const unsigned char c) {
              return c < 32 && c != '\t';
            }))
          throw InputError(origin +
                           ": this line has control characters. Save the file as plain text.");
        if (word == "set")
          {
            const std::size_t equals = rest.find('=');
            if (equals == std::string::npos || equals == 0)
              throw InputError(
                concat(origin, ": cannot read ", quote(line), ". Write: set Key = value"));
            settings.push_back({section.section,
                                single_blanks(rest.substr(0, equals)),
                                unquoted(trim(rest.substr(equals + 1))),
                                origin,
                                directory});
            if (settings.back().value.empty())
              throw InputError(concat(origin,
                                      ": ",
                                      quote(settings.back().key),
                                      " has no value. Give one, or remove the line."));
          }
        else if (word == "subsection" && !rest.empty())
          {
            if (!section.section.empty())
              throw InputError(concat(origin,
                                      ": subsection ",
                                      quote(rest),
                                      " starts inside ",
                                      quote(section.section),
                                      " of ",
                                      section.origin,
                                      ". Close that with \"end\" first."));
            section = {single_blanks(rest), "", "", origin, directory};
            settings.push_back(section);
          }
        else if (word == "end" && rest.empty())
          {
            if (section.section.empty())
              throw InputError(origin + ": this \"end\" closes no subsection. Remove it.");
            section = {};
          }
        else if (word == "include" && !rest.empty())
          include(fs::path(directory) / unquoted(rest), origin);
        else
          throw InputError(
            concat(origin,
                   ": cannot read ",
                   quote(line),
                   ". A line starts with set, subsection NAME, end, include FILE or #."));
      }

      void
      include(const std::string &path, const std::string &origin)
      {
        std::error_code ignored;
        if (std::find(open_files.begin(), open_files.end(), fs::weakly_canonical(path, ignored)) !=
            open_files.end())
          throw InputError(
            concat(origin,
                   ": the include of ",
                   quote(path),
                   " is circular: that file is being read already. Remove this line."));
        if (open_files.size() > deepest_include || ++n_includes > most_includes)
          throw InputError(concat(origin,
                                  ": includes may be ",
                                  deepest_include,
                                  " deep and ",
                                  most_includes,
                                  " in all. Join some of the files."));
        std::string bytes;
        try
          {
            bytes = read_small_file(path);
          }
        catch (const InputError &error)
          {
            throw InputError(concat(origin, ": ", error.what()));
          }
        read(bytes, path);
      }

      Setting               section;
      std::vector<fs::path> open_files;
      std::size_t           n_includes = 0;
    };

    /// Objects are sections. A key may also be an object with a "value", as deal.II writes it.
    class JsonReader
    {
    public:
      using Json = nlohmann::json;

      JsonReader(const std::string &bytes, const std::string &path)
        : text(decode_text(bytes))
        , path(path)
      {
        try
          {
            if (!Json::parse(text,
                             [this](const int                 depth,
                                    const Json::parse_event_t event,
                                    const Json &value) { return visit(depth, event, value); })
                   .is_object())
              throw InputError(path +
                               ":1: the file must hold one JSON object, with the sections in it.");
          }
        catch (const Json::exception &error)
          {
            const auto *const syntax  = dynamic_cast<const Json::parse_error *>(&error);
            const std::string message = error.what();
            throw InputError(concat(origin_at(syntax != nullptr ? syntax->byte - 1 : searched),
                                    ": this is not valid JSON: ",
                                    quote(message.substr(message.find(']') + 2)),
                                    ". Mend it there."));
          }
      }

      std::vector<Setting> settings;

    private:
      std::string
      origin_at(const std::size_t offset)
      {
        for (; counted < std::min(offset, text.size()); ++counted)
          line += text[counted] == '\n' ? 1 : 0;
        return concat(path, ':', line);
      }

      /// deal.II writes a blank as _20, and so on.
      static std::string
      demangled(const std::string &name)
      {
        if (name.find("_20") == std::string::npos)
          return name;
        std::string result;
        for (std::size_t i = 0; i < name.size(); ++i)
          if (name[i] == '_' && i + 2 < name.size() &&
              name.find_first_not_of("0123456789abcdef", i + 1) > i + 2)
            result += static_cast<char>(std::stoi(name.substr((i += 2) - 1, 2), nullptr, 16));
          else
            result += name[i];
        return result;
      }

      bool
      visit(const int depth, const Json::parse_event_t event, const Json &value)
      {
        if (depth > 8)
          throw InputError(
            origin + ": the JSON is nested too deeply. Keys stand directly in their sections.");
        if (event == Json::parse_event_t::key)
          {
            // The parser does not say where it is, but keys come in the order of the text.
            const std::size_t found = text.find(value.dump(), searched);
            searched                = found != std::string::npos ? found + 1 : searched;
            origin                  = origin_at(searched);
            names.resize(depth - 1);
            names.push_back(single_blanks(demangled(value.get<std::string>())));
          }
        else if ((event == Json::parse_event_t::value || event == Json::parse_event_t::array_end) &&
                 depth > 0 && depth == static_cast<int>(names.size()))
          add(value);
        else if (event == Json::parse_event_t::object_end && depth == 1 && value.empty() &&
                 !names.empty())
          settings.push_back({names[0], "", "", origin, ""});
        return true;
      }

      static std::string
      as_text(const Json &value)
      {
        if (!value.is_array())
          return value.is_string() ? std::string(trim(value.get<std::string>())) : value.dump();
        std::vector<std::string> items(value.size());
        std::transform(value.begin(), value.end(), items.begin(), as_text);
        return join(items, !value.empty() && value[0].is_array() ? "; " : ", ");
      }

      void
      add(const Json &value)
      {
        std::vector<std::string> parts = names;
        for (const char *const ignored :
             {"default_value", "documentation", "pattern", "pattern_description", "actions"})
          if (parts.size() > 1 && parts.back() == ignored)
            return;
        if (parts.size() > 1 && parts.back() == "value")
          parts.pop_back();
        if (parts.size() > 2 || parts.back().empty())
          throw InputError(
            concat(origin,
                   ": ",
                   quote(join(parts, "/")),
                   " is no key of a section. Keys stand directly in their sections."));
        settings.push_back({parts.size() == 2 ? parts[0] : "",
                            parts.back(),
                            as_text(value),
                            origin,
                            fs::path(path).parent_path()});
        if (settings.back().value.empty() ||
            settings.back().value.find_first_of(std::string_view("\n\r\0", 3)) != std::string::npos)
          throw InputError(concat(origin,
                                  ": ",
                                  quote(parts.back()),
                                  " needs a value of one line. Give one, or remove the key."));
      }

      const std::string        text, path;
      std::string              origin;
      std::vector<std::string> names;
      std::size_t              searched = 0, counted = 0, line = 1;
    };

    bool
    is_digit(const char c)
    {
      return c >= '0' && c <= '9';
    }
  } // namespace

  std::vector<Setting>
  parse_settings(const std::string &bytes, const std::string &path)
  {
    if (lower(fs::path(path).extension().string()) == ".json")
      return JsonReader(bytes, path).settings;
    PrmReader reader;
    reader.read(bytes, path);
    return reader.settings;
  }

  std::vector<Setting>
  read_settings(const std::string &path)
  {
    return parse_settings(read_small_file(path), path);
  }

  Setting
  parse_override(const std::string &argument)
  {
    const std::string text = decode_text(argument), origin = "--set " + quote(argument);
    const std::size_t equals = text.find('='), slash = text.rfind('/', equals);
    const std::size_t key = slash == std::string::npos ? 0 : slash + 1;
    if (equals == std::string::npos || trim(text.substr(key, equals - key)).empty() ||
        text.find('\n') != std::string::npos)
      throw InputError(origin + ": write it as --set \"Section/Key=value\".");
    return {single_blanks(text.substr(0, key == 0 ? 0 : slash)),
            single_blanks(text.substr(key, equals - key)),
            unquoted(trim(text.substr(equals + 1))),
            origin,
            ""};
  }

  double
  parse_number(const std::string &text)
  {
    if (const auto number = to_number(text))
      return *number;
    std::string with_point = text;
    std::replace(with_point.begin(), with_point.end(), ',', '.');
    if (to_number(with_point))
      throw InputError(
        concat(quote(text), " has a comma. Write a decimal point, and no thousands separator."));
    for (std::size_t end = std::min<std::size_t>(text.size(), 40); end > 0; --end)
      if (const std::string rest(trim(text.substr(end)));
          to_number(text.substr(0, end)) && !rest.empty() &&
          (std::isalpha(static_cast<unsigned char>(rest[0])) != 0 || (rest[0] & 0x80) != 0))
        throw InputError(concat(
          quote(text),
          " has the unit or text ",
          quote(rest),
          " after the number. Give the number alone, in the units of the rest of the file."));
    throw InputError(concat(quote(text), " is not a finite number. Write one such as 2.5e-3."));
  }

  std::vector<double>
  parse_numbers(const std::string &text)
  {
    // "0,5" may be one number or two. It counts as two only in a longer list that has no blanks at
    // all.
    const bool compact = text.find_first_of(" \t") == std::string::npos &&
                         std::count(text.begin(), text.end(), ',') > 1;
    const std::vector<std::string> items = split(text, ',');
    std::vector<double>            numbers;
    for (std::size_t k = 0, comma = text.find(','); k < items.size();
         ++k, comma               = text.find(',', comma + 1))
      {
                      if (!compact && k + 1 < items.size() && is_digit(text[comma + 1]) && !items[k].empty() &&
            items[k].find_first_not_of("+-0123456789") == std::string::npos)
          throw InputError(concat(quote(items[k] + ',' + items[k + 1]),
                                  " looks like a decimal comma. Write a decimal point, or a blank "
                                                "after the comma between two numbers."));
        numbers.push_back(parse_number(items[k]));
      }
    return numbers;
  }

  std::string
  canonical(const std::string &name)
  {
    std::string result = lower(name);
    result.erase(std::remove(result.begin(), result.end(), '\''), result.end());
    std::replace(result.begin(), result.end(), '_', ' ');
    return single_blanks(result);
  }
} // namespace perideal::internal
