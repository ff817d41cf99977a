#pragma once

#include <perideal/base/geometry.h>

#include <functional>
#include <string>

namespace perideal::internal
{
  using Expression = std::function<double(const Vec &position, double t)>;

  /// An expression in x, y, z and, if @p with_load, t. Throws an InputError, without the origin.
  Expression
  parse_expression(const std::string &text, bool with_load);
} // namespace perideal::internal
