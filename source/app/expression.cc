#include <perideal/app/expression.h>
#include <perideal/base/errors.h>
#include <perideal/base/text.h>

#include <deal.II/base/exceptions.h>
#include <deal.II/base/function_parser.h>

#include <iostream>

namespace perideal::internal
{
  namespace
  {
    /// Respells Fortran's exponents, and refuses what muParser would take with another meaning.
    std::string
    normalized(const std::string &original)
    {
      std::string text     = lower(original);
      int         depth    = 0;
      const auto  at       = [&](const std::size_t i) { return i < text.size() ? text[i] : ' '; };
      const auto  is_digit = [](const char c) { return c >= '0' && c <= '9'; };
      for (std::size_t i = 0; i < text.size(); ++i)
        {
          depth += text[i] == '(' ? 1 : text[i] == ')' ? -1 : 0;
          if (text[i] == 'd' && (is_digit(at(i - 1)) || at(i - 1) == '.') &&
              (is_digit(at(i + 1)) || at(i + 1) == '-' || at(i + 1) == '+'))
            text[i] = 'e';
          if (text[i] == ',' && depth == 0)
            throw InputError(
              concat(quote(original),
                     " has a comma. Write a decimal point, and one expression only."));
          if (text[i] == '=' && at(i + 1) != '=' &&
              std::string_view("<>!=").find(at(i - 1)) == std::string_view::npos)
            throw InputError(concat(
              quote(original),
              " has a single =. Compare with ==, or better with a tolerance: abs(x - 1) < 1e-9."));
          if (depth > 100)
            throw InputError("The expression is nested more than 100 deep. Simplify it.");
        }
      if (text.find("rand") != std::string::npos)
        throw InputError(concat(
          quote(original),
          " is random, so ranks and steps would disagree on it. Use a function of x, y, z."));
      return text;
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
