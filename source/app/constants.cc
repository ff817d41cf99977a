#include <perideal/base/errors.h>

#include "app/constants.h"
#include "app/expression.h"
#include "base/text.h"

namespace perideal::internal
{
  namespace
  {
    /// Of the name that starts at @p from; 0 if none does.
    std::size_t
    name_length(const std::string &text, const std::size_t from)
    {
      std::size_t end = from;
      while (end < text.size() &&
             (std::isalpha(static_cast<unsigned char>(text[end])) != 0 || text[end] == '_' ||
              (end > from && std::isdigit(static_cast<unsigned char>(text[end])) != 0)))
        ++end;
      return end - from;
    }

    template <typename Work>
    void
    at_origin_of(const Setting &setting, const Work &work)
    {
      try
        {
          work();
        }
      catch (const InputError &error)
        {
          throw InputError(concat(setting.origin,
                                  ": ",
                                  setting.section,
                                  setting.section.empty() ? "" : "/",
                                  setting.key,
                                  ": ",
                                  error.what()));
        }
    }
  } // namespace

  bool
  Constants::is_one(const Setting &setting)
  {
    return lower(setting.section) == lower(constants_section) && !setting.key.empty();
  }

  Constants::Constants(const std::vector<Setting> &of_file, const std::vector<Setting> &overrides)
  {
    for (Setting setting : of_file)
      if (is_one(setting))
        {
          for (const Setting &other : overrides)
            if (is_one(other) && other.key == setting.key)
              setting = other;
          at_origin_of(setting, [&] {
            if (name_length(setting.key, 0) != setting.key.size())
              throw InputError("this is no name. Use letters, digits and _, with a letter first.");
            if (std::count(names.begin(), names.end(), setting.key) > 0)
              throw InputError("this constant is set twice. Remove one of them.");
            values.push_back(value_of(setting.value));
          });
          names.push_back(setting.key);
        }
    for (const Setting &setting : overrides)
      if (is_one(setting) && std::count(names.begin(), names.end(), setting.key) == 0)
        throw InputError(concat(setting.origin,
                                ": the file has no constant ",
                                quote(setting.key),
                                ". It has: ",
                                names.empty() ? "none" : join(names),
                                '.'));
  }

  double
  Constants::value_of(const std::string &expression) const
  {
    std::string plain;
    for (std::size_t i = 0; i < expression.size();)
      {
        // The e of an exponent follows a digit.
        const bool in_number =
          i > 0 && (std::isdigit(static_cast<unsigned char>(expression[i - 1])) != 0 ||
                    expression[i - 1] == '.');
        const std::string word =
          expression.substr(i, std::max<std::size_t>(name_length(expression, i), 1));
        i += word.size();
        const auto found = std::find(names.begin(), names.end(), word);
        if (word == "$")
          continue;
        if (name_length(word, 0) == 0 || in_number ||
            (found == names.end() &&
             (lower(word) == "pi" || trim(expression.substr(i)).substr(0, 1) == "(")))
          plain += word;
        else if (found != names.end())
          plain += '(' + exact(values[found - names.begin()]) + ')';
        else
          throw InputError(concat("there is no constant ",
                                  quote(word),
                                  " yet. ",
                                  names.empty() ? "Set it first." :
                                                  "Did you mean " + quote(nearest(word, names)) +
                                                    "? Capitals count."));
      }
    const double value = parse_expression(plain, false)({}, 0);
    if (!std::isfinite(value))
      throw InputError(
        quote(expression) +
        " is no finite number. Look for a division by zero, or the root of a negative number.");
    // So that 0.1 * 3 reads as it is meant.
    return parse_number(rounded(value, 15));
  }

  Setting
  Constants::expanded(Setting setting) const
  {
    std::string &text = setting.value;
    at_origin_of(setting, [&] {
      for (std::size_t start = text.find('$'); !names.empty() && start != std::string::npos;
           start             = text.find('$', start))
        {
                      std::size_t end = start + 1 + name_length(text, start + 1);
                      for (int depth = 0; end == start + 1 ? end < text.size() && text[end] == '(' : depth > 0;
               ++end)
            {
                          if (end == text.size())
                throw InputError("a $( has no ). Close it.");
              depth += text[end] == '(' ? 1 : text[end] == ')' ? -1 : 0;
            }
          if (end == start + 1)
            throw InputError("a $ stands for a constant. Write $name or $(expression).");
          const double           value  = value_of(text.substr(start + 1, end - start - 1));
                      const std::string_view before = trim(std::string_view(text).substr(0, start)),
                                             after  = trim(std::string_view(text).substr(end));
                      // A list takes no parentheses, and a power or a sign needs them.
                      const bool needs_parentheses =
                        value < 0 && (after.substr(0, 1) == "^" ||
                          (!before.empty() &&
                           std::string_view("+-^").find(before.back()) != std::string_view::npos));
                      text.replace(start,
                       end - start,
                       needs_parentheses ? '(' + exact(value) + ')' : exact(value));
        }
    });
    return setting;
  }
} // namespace perideal::internal
