#pragma once

#include <functional>
#include <string>
#include <vector>

namespace perideal
{
  /// The influence function J(s) >= 0 of a bond whose length is s times the horizon, 0 < s <= 1.
  using InfluenceFunction = std::function<double(double)>;

  /// Makes @p function available under @p name, beside "linear" (1 - s) and "constant" (1).
  void
  register_influence_function(const std::string &name, const InfluenceFunction &function);

  /// Throws an InputError that lists the known names if @p name is not one of them.
  const InfluenceFunction &
  influence_function(const std::string &name);

  std::vector<std::string>
  influence_function_names();

  /// The integral of s^power J(s) over [0, 1].
  double
  influence_moment(const std::string &name, double power);
} // namespace perideal
