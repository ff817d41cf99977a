#pragma once

#include <array>
#include <string>
#include <vector>

namespace perideal
{
  /**
   * The stress across a crack against its opening. It is only a shape: a material scales it so
   * that it starts at the tensile strength f_t, and has the fracture energy G_c as its area. So
   * here the stress is in units of f_t, and the opening in units of G_c / f_t.
   */
  class SofteningCurve
  {
  public:
    /// Pairs of an opening and a stress.
    using Table = std::vector<std::array<double, 2>>;

    /// One of names(). Throws an InputError if it is not.
    SofteningCurve(const std::string &name = "quartic");

    SofteningCurve(const char *const name)
      : SofteningCurve(std::string(name))
    {
    }

    /// Straight lines through the points of a table, in any units. Throws an InputError unless it
    /// starts at no opening, never rises, and ends at no stress.
    explicit SofteningCurve(Table table);

    double
    operator()(double opening) const;

    /// Where no stress is left.
    double
    final_opening() const
    {
      return points.back()[0];
    }

    /// It is "table" for a table.
    const std::string &
    name() const
    {
      return label;
    }

    /// The scaled table, or samples of a formula.
    const Table &
    table() const
    {
      return points;
    }

    static std::vector<std::string>
    names();

  private:
    Table       points;
    std::string label = "table";
  };
} // namespace perideal
