#include "material/laws.h"

#include <algorithm>
#include <deque>

namespace perideal::internal
{
  namespace
  {
    constexpr int n_pieces = 1024;

    /// Hermite's quintics, whose force and tangent are exactly the derivatives of their energy.
    struct Tabulated
    {
      Ratios
      operator()(const double stretch) const
      {
        const double rho = stretch + 1e-100, inverse = 1 / rho;
        const double place = std::min<double>(n_pieces, rho * pieces_per_stretch);
        const int    piece = static_cast<int>(place);
        // Horner's rule for the value, its derivative, and half of the second.
        double value = 0, slope = 0, bend = 0;
        for (int power = 5; power >= 0; --power)
          {
            bend  = bend * (place - piece) + slope;
            slope = slope * (place - piece) + value;
            value = value * (place - piece) + coefficients[6 * piece + power];
          }
        return {2 * value * inverse * inverse,
                slope * pieces_per_stretch * inverse,
                2 * bend * pieces_per_stretch * pieces_per_stretch};
      }

      double cutoff, pieces_per_stretch;
      /// Six of each piece, and of the constant that follows them.
      const double *coefficients;
    };
  } // namespace

  PotentialLaws
  tabulated_potential(const Potential &form)
  {
    static std::deque<std::vector<double>> tables;
    std::vector<double>                   &table = tables.emplace_back();
    const double                           h     = Potential::extent * form.cutoff / n_pieces;
    for (int k = 0; k < n_pieces; ++k)
      {
        const Response a = k == 0 ? Response{0, 0, 1} : form.shape(k * h),
                       b = form.shape((k + 1 - 1e-12) * h);
        const double c1 = h * a.force, c2 = h * h * a.tangent / 2;
        const double value = b.energy - a.energy - c1 - c2, slope = h * b.force - c1 - 2 * c2,
                     bend = h * h * b.tangent / 2 - c2;
        table.insert(table.end(),
                     {a.energy,
                      c1,
                      c2,
                      10 * value - 4 * slope + bend,
                      -15 * value + 7 * slope - 2 * bend,
                      6 * value - 3 * slope + bend});
      }
    table.insert(table.end(), {form.limit, 0, 0, 0, 0, 0});
    return {form, make_potential(Tabulated{form.cutoff, 1 / h, table.data()}, form.limit).laws};
  }
} // namespace perideal::internal
