#pragma once

#include "app/parameter_file.h"

namespace perideal::internal
{
  inline constexpr const char *constants_section = "Constants";

  /**
   * The numbers that a parameter file has given names. It does nothing to a file without any, in
   * which a $ is a character like any other.
   */
  class Constants
  {
  public:
    /// Takes those of the file, with the values of the @p overrides. Throws an InputError.
    Constants(const std::vector<Setting> &of_file, const std::vector<Setting> &overrides);

    static bool
    is_one(const Setting &setting);

    /// With a number for each $name and $(expression). Throws an InputError.
    Setting
    expanded(Setting setting) const;

  private:
    /// Throws an InputError without the origin.
    double
    value_of(const std::string &expression) const;

    std::vector<std::string> names;
    std::vector<double>      values;
  };
} // namespace perideal::internal
