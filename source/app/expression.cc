#include <perideal/base/errors.h>

#include "app/expression.h"
#include "base/text.h"

#include <deal.II/base/exceptions.h>
#include <deal.II/base/function_parser.h>

#include <iostream>
#include <utility>

namespace perideal::internal
{
  namespace
  {
    [[noreturn]] void
    refuse(const std::string &expression, const char *const cause)
    {
      throw InputError(concat(quote(expression), ' ', cause));
    }

    /// What has been read since an opening parenthesis, or since the start.
    struct Group
    {
      /// Whether the test of an if() is being read, and whether the term at hand has a < or >.
      bool is_test = false, has_order = false;
    };

    /**
     * The expression as muParser must have it to take it as it is meant. deal.II's if(), & and |
     * round their tests to integers, and its & swallows the first half of an && that a letter
     * follows. Fortran's exponents are respelled too.
     */
    std::string
    normalized(const std::string &original)
    {
      const std::string text = lower(original);
      const auto        at   = [&](const std::size_t i) { return i < text.size() ? text[i] : ' '; };
      const auto        is_one_of = [&](const std::size_t i, const std::string_view characters) {
        return characters.find(at(i)) != std::string_view::npos;
      };
      if (text.find("rand") != std::string::npos)
        refuse(original,
               "is random, so ranks and steps would disagree on it. Use a function of x, y, z.");

      std::string        result;
      std::vector<Group> groups(1);
      for (std::size_t i = 0; i < text.size(); ++i)
        switch (const char c = text[i])
          {
            case '(':
              {
                const std::string_view before = trim(std::string_view(text).substr(0, i));
                groups.push_back({before.size() >= 2 && before.substr(before.size() - 2) == "if"});
                if (groups.size() > 101)
                  throw InputError("The expression is nested more than 100 deep. Simplify it.");
                result += groups.back().is_test ? "((" : "(";
                break;
              }
            case ')':
              if (groups.size() > 1)
                groups.pop_back();
              result += c;
              break;
            case ',':
              if (groups.size() == 1)
                refuse(original, "has a comma. Write a decimal point, and one expression only.");
              result += std::exchange(groups.back(), {}).is_test ? ")!=0," : ",";
              break;
            case '&':
            case '|':
              i += at(i + 1) == c ? 1 : 0;
              groups.back().has_order = false;
              result += concat(' ', c, c, ' ');
              break;
            case '?':
            case ':':
              groups.back().has_order = false;
              result += c;
              break;
            case '<':
            case '>':
              if (std::exchange(groups.back().has_order, true))
                refuse(original,
                       "chains comparisons, which would compare the first one's 0 or 1 with the "
                       "next number. Write a range as: 0 < x && x < 1");
              result += c;
              break;
            case '=':
              if (at(i + 1) != '=' && !is_one_of(i - 1, "<>!="))
                refuse(original,
                       "has a single =. Compare with ==, or better with a tolerance: "
                       "abs(x - 1) < 1e-9.");
              result += c;
              break;
            case 'd':
              result +=
                is_one_of(i - 1, "0123456789.") && is_one_of(i + 1, "0123456789+-") ? 'e' : c;
              break;
            default:
              result += c;
          }
      return result;
    }
  } // namespace

  Expression
  parse_expression(const std::string &text, const bool with_load)
  {
    if (const auto constant = to_number(text))
      return [value = *constant](const Vec &, double) { return value; };

    const auto        parser  = std::make_shared<dealii::FunctionParser<3>>();
    const std::string formula = normalized(text);
    // FunctionParser reports on std::cerr before it throws.
    std::ostringstream    silenced;
    std::streambuf *const terminal = std::cerr.rdbuf(silenced.rdbuf());
    std::string           cause;
    try
      {
        parser->initialize(with_load ? "x,y,z,t" : "x,y,z", formula, {{"pi", M_PI}}, with_load);
        parser->value(dealii::Point<3>());
      }
    catch (const dealii::ExceptionBase &error)
      {
        std::ostringstream info;
        error.print_info(info);
        cause = info.str();
        cause = trim(
          cause.substr(cause.find("said:") == std::string::npos ? 0 : cause.find("said:") + 5));
      }
    std::cerr.rdbuf(terminal);
    if (!cause.empty())
      throw InputError(concat("cannot read the expression ",
                              quote(text),
                              ": ",
                              cause,
                              cause.back() == '.' ? "" : ".",
                              " Use numbers without units, the variables x, y, z",
                              with_load ? ", t" : "",
                              ", and * for products."));

    return [parser](const Vec &position, const double t) {
      parser->set_time(t);
      return parser->value(from_vec<dealii::Point<3>>(position));
    };
  }
} // namespace perideal::internal
